/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_FRAME_H
#define PINHOLE_FRAME_H

#include <linux/uidgid.h>

#include "format.h"
#include "image.h"

#define PINHOLE_FRAME_TYPES \
	(V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME)
/* The flags that cross from the producer to the readers. */
#define PINHOLE_CARRIED_FLAGS \
	(PINHOLE_FRAME_TYPES | V4L2_BUF_FLAG_TIMECODE | V4L2_BUF_FLAG_TSTAMP_SRC_MASK)

enum pinhole_recipients {
	PINHOLE_FOR_ALL,
	PINHOLE_FOR_USER,
	PINHOLE_FOR_OTHER_USERS,
};

/**
 * struct pinhole_frame - a frame in the camera's mode, on its way to the readers
 * @data: the start of each buffer plane's payload
 * @size: the bytes there; at most the plane's sizeimage
 * @image: what @data points into, or NULL if that cannot be leased
 * @timestamp: on the monotonic clock
 * @producer_timestamp: as the producer gave it
 * @flags: PINHOLE_FRAME_PLACEHOLDER or PINHOLE_FRAME_REPEATED
 * @buffer_flags: PINHOLE_CARRIED_FLAGS and V4L2_BUF_FLAG_ERROR
 * @field: enum v4l2_field
 * @recipients: which readers may have it
 * @user: for @recipients
 * @for_newcomers: it is only for readers that have had no frame yet
 * @second_field: it shares its sequence number with the frame before it
 * @timecode: if @buffer_flags says so
 */
struct pinhole_frame {
	const u8 *data[PINHOLE_MAX_PLANES];
	u32 size[PINHOLE_MAX_PLANES];
	struct pinhole_image *image;
	u64 timestamp;
	u64 producer_timestamp;
	u32 flags;
	u32 buffer_flags;
	u32 field;
	enum pinhole_recipients recipients;
	kuid_t user;
	bool for_newcomers;
	bool second_field;
	struct v4l2_timecode timecode;
};

/* Whether @frame has all the pixels of @mode. A compressed one may have any size. */
static inline bool pinhole_frame_is_whole(const struct pinhole_frame *frame,
					  const struct pinhole_mode *mode)
{
	unsigned int i;

	for (i = 0; i < mode->pix.num_planes && !pinhole_is_compressed(mode->format); i++)
		if (frame->size[i] < mode->pix.plane_fmt[i].sizeimage)
			return false;
	return true;
}

/* Gives up the reference that @frame holds, if it has one. */
static inline void pinhole_frame_drop(struct pinhole_frame *frame)
{
	pinhole_image_put(frame->image);
	frame->image = NULL;
}

#endif
