/* SPDX-License-Identifier: GPL-2.0 */
#ifndef MOCK_DEVICES_H
#define MOCK_DEVICES_H

#include <linux/miscdevice.h>

extern struct miscdevice mock_importer;
extern struct miscdevice mock_exporter;

#endif
