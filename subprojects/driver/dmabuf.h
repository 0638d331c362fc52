/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_DMABUF_H
#define PINHOLE_DMABUF_H

struct dma_buf;
struct pinhole_memory;

struct dma_buf *pinhole_export(struct pinhole_memory *memory, int flags);
struct dma_buf *pinhole_export_lease(struct pinhole_memory *memory);
struct pinhole_memory *pinhole_leased_memory(struct dma_buf *dbuf);

#endif
