/* SPDX-License-Identifier: GPL-2.0 */
/* How v4l2loopback describes a camera, and the calls that its stand-ins make into pinhole. */
#ifndef PINHOLE_LOOPBACK_API_H
#define PINHOLE_LOOPBACK_API_H

#include <linux/string.h>
#include <linux/types.h>

struct module;

/**
 * struct pinhole_loopback_config - the layout that v4l2loopback-ctl passes
 * @nr: N of /dev/videoN; negative for any
 * @unused: ignored
 * @card_label: empty for a default
 * @min_width: reported, but never a limit
 * @max_width: too small a value means the default, as in the fields below
 * @min_height: as @min_width
 * @max_height: as @max_width
 * @max_buffers: for each queue
 * @max_openers: reported, but never a limit
 * @debug: ignored
 * @announce_all_caps: 0 for exclusive caps; negative for the default
 */
struct pinhole_loopback_config {
	s32 nr;
	s32 unused;
	char card_label[32];
	u32 min_width;
	u32 max_width;
	u32 min_height;
	u32 max_height;
	s32 max_buffers;
	s32 max_openers;
	s32 debug;
	s32 announce_all_caps;
};

/**
 * struct pinhole_loopback_api - what pinhole exports
 * @add: adds all the cameras or none, and makes /dev/v4l2loopback appear. The owner
 *	cannot be unloaded while one of its cameras is open.
 * @remove_all: removes the cameras that @add and that device have added for the owner
 */
struct pinhole_loopback_api {
	int (*add)(struct module *owner, const struct pinhole_loopback_config *configs,
		   unsigned int count);
	void (*remove_all)(struct module *owner);
};

extern const struct pinhole_loopback_api pinhole_loopback_api;

/* Copies as much of @text as fits without splitting a UTF-8 character. Returns whether all did. */
static inline bool pinhole_copy_label(char *label, size_t size, const char *text)
{
	size_t length = strnlen(text, size);
	bool fits = length < size;

	if (!fits)
		for (length = size - 1; length && (text[length] & 0xc0) == 0x80; length--)
			continue;
	memcpy(label, text, length);
	memset(label + length, 0, size - length);
	return fits;
}

#endif
