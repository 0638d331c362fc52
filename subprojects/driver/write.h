/* SPDX-License-Identifier: GPL-2.0 */
/*
 * write() on the output node. videobuf2's own would not do: it takes the bytes for
 * an endless stream, in which one wrong length shifts every later frame, and it
 * keeps no frame for a reader that comes later.
 *
 * Calls that are given a handle need its lock.
 */
#ifndef PINHOLE_WRITE_H
#define PINHOLE_WRITE_H

#include <linux/types.h>

struct pinhole_handle;
struct pinhole_writer;

struct pinhole_writer *pinhole_writer_create(void);
void pinhole_writer_free(struct pinhole_writer *writer);
bool pinhole_writer_is_active(struct pinhole_handle *handle);
bool pinhole_writer_has_written(struct pinhole_handle *handle);
void pinhole_writer_start(struct pinhole_handle *producer);
void pinhole_writer_stop(struct pinhole_handle *producer);
ssize_t pinhole_writer_write(struct pinhole_handle *producer, const char __user *data,
			     size_t count);

#endif
