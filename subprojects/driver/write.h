/* SPDX-License-Identifier: GPL-2.0 */
/*
 * write() on the output node. videobuf2's own would not do: it takes the bytes for
 * an endless stream, in which one wrong length shifts every later frame, and it
 * keeps no frame for a reader that comes later.
 *
 * All of these need the handle's lock.
 */
#ifndef PINHOLE_WRITE_H
#define PINHOLE_WRITE_H

#include "camera.h"

void pinhole_writer_start(struct pinhole_handle *producer);
void pinhole_writer_stop(struct pinhole_handle *producer);
ssize_t pinhole_writer_write(struct pinhole_handle *producer, const char __user *data,
			     size_t count);

#endif
