/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a node lists. */
#pragma once

#include "client.h"

guint count_formats (Client *client);
void assert_offers_only (Client *client, const Format *format, guint32 rate);
