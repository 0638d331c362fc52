// SPDX-License-Identifier: GPL-2.0

#include "file.h"
#include "handle.h"

bool pinhole_file_is_exclusive(struct pinhole_file *opened)
{
	return opened->reader->camera->options.flags & PINHOLE_CAMERA_EXCLUSIVE_CAPS;
}

/* A file that has not been used yet sees an output until the camera has something to read. */
bool pinhole_file_shows_output(struct pinhole_file *opened)
{
	struct pinhole_camera *camera = opened->reader->camera;
	enum pinhole_end end = READ_ONCE(opened->end);

	if (end != PINHOLE_END_OPEN)
		return end == PINHOLE_END_OUTPUT;
	return !READ_ONCE(camera->producing) && !READ_ONCE(camera->keep_format);
}

/*
 * Returns whether the file may make a call for that end. With exclusive caps it
 * stays what it was at its first call, except that a kept format looks like a
 * camera though it waits for a producer.
 */
static bool try_end(struct pinhole_file *opened, bool output)
{
	struct pinhole_camera *camera = opened->reader->camera;

	if (pinhole_file_is_exclusive(opened) && output != pinhole_file_shows_output(opened) &&
	    (READ_ONCE(camera->producing) || !READ_ONCE(camera->keep_format)))
		return false;
	WRITE_ONCE(opened->end, output ? PINHOLE_END_OUTPUT : PINHOLE_END_CAPTURE);
	return true;
}

/* The handle of that end, or NULL if the file has none or may not use it. */
struct pinhole_handle *pinhole_file_turn_to(struct pinhole_file *opened, bool output)
{
	if (pinhole_file_has_both_ends(opened) && !try_end(opened, output))
		return NULL;
	return output ? opened->producer : opened->reader;
}

/* The other handle of the same file, or NULL. */
struct pinhole_handle *pinhole_other_end(struct pinhole_handle *handle)
{
	struct pinhole_file *opened = container_of(handle->fh, struct pinhole_file, fh);

	return handle == opened->reader ? opened->producer : opened->reader;
}

/* The handle for a call with this buffer type, or NULL if the file has none. */
struct pinhole_handle *pinhole_handle_for(struct file *file, u32 type)
{
	struct pinhole_camera *camera = video_drvdata(file);

	if (type != camera->capture.type && type != camera->output.type)
		return NULL;
	return pinhole_file_turn_to(pinhole_file_of(file), type == camera->output.type);
}
