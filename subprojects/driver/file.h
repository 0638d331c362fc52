/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An open node, and which of its handles a call is for. A file of a one-node camera
 * has both a reader and a producer.
 */
#ifndef PINHOLE_FILE_H
#define PINHOLE_FILE_H

#include <linux/fs.h>
#include <linux/mutex.h>
#include <media/v4l2-fh.h>

struct pinhole_handle;

enum pinhole_end {
	PINHOLE_END_OPEN,
	PINHOLE_END_CAPTURE,
	PINHOLE_END_OUTPUT,
};

/**
 * struct pinhole_file - an open node
 * @fh: the V4L2 core's part
 * @lock: guards the priority in @fh and the taking of its events
 * @reader: NULL on an output node
 * @producer: NULL on a capture node
 * @end: on a camera with one node, what the latest call was for; has no lock
 */
struct pinhole_file {
	struct v4l2_fh fh;
	struct mutex lock; /* see above */
	struct pinhole_handle *reader;
	struct pinhole_handle *producer;
	enum pinhole_end end;
};

static inline struct pinhole_file *pinhole_file_of(struct file *file)
{
	return container_of(file->private_data, struct pinhole_file, fh);
}

static inline bool pinhole_file_has_both_ends(struct pinhole_file *opened)
{
	return opened->reader && opened->producer;
}

bool pinhole_file_is_exclusive(struct pinhole_file *opened);
bool pinhole_file_shows_output(struct pinhole_file *opened);
struct pinhole_handle *pinhole_file_turn_to(struct pinhole_file *opened, bool output);
struct pinhole_handle *pinhole_other_end(struct pinhole_handle *handle);
struct pinhole_handle *pinhole_handle_for(struct file *file, u32 type);

#endif
