/* SPDX-License-Identifier: GPL-2.0 */
/* Makes a handle the camera's producer, whether it queues buffers or writes. */
#ifndef PINHOLE_PRODUCER_H
#define PINHOLE_PRODUCER_H

struct pinhole_handle;

void pinhole_producer_start(struct pinhole_handle *producer);
void pinhole_producer_stop(struct pinhole_handle *producer);
void pinhole_producer_leave(struct pinhole_handle *producer);

#endif
