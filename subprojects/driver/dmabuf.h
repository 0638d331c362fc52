/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Exports frame memory as dma-bufs: ordinary ones, and read-only ones for leases.
 *
 * Devices map a dma-buf once and keep it so. One that is not coherent with the CPU
 * therefore relies on the exporter to sync its mapping for each frame.
 */
#ifndef PINHOLE_DMABUF_H
#define PINHOLE_DMABUF_H

struct dma_buf;
struct pinhole_memory;
struct pinhole_viewer;

struct dma_buf *pinhole_export(struct pinhole_memory *memory, int flags);
struct dma_buf *pinhole_export_lease(struct pinhole_memory *memory, struct pinhole_viewer *viewer);
struct pinhole_memory *pinhole_leased_memory(struct dma_buf *dbuf);
void pinhole_sync_for_cpu(struct pinhole_memory *memory);
void pinhole_sync_for_devices(struct pinhole_memory *memory);

#endif
