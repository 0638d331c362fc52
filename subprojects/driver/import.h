/* SPDX-License-Identifier: GPL-2.0 */
/* Another driver's dma-buf, or a lease's, made fit for the CPU to read or write. */
#ifndef PINHOLE_IMPORT_H
#define PINHOLE_IMPORT_H

#include <linux/types.h>

struct device;
struct dma_buf;
struct pinhole_budget;
struct pinhole_import;

struct pinhole_import *pinhole_import_create(struct dma_buf *dbuf, struct device *dev,
					     struct pinhole_budget *budget, bool writing);
void pinhole_import_free(struct pinhole_import *import);
void *pinhole_import_vaddr(const struct pinhole_import *import);
int pinhole_import_begin_access(struct pinhole_import *import, size_t used);
void pinhole_import_end_access(struct pinhole_import *import, size_t used);

#endif
