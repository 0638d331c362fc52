/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_STREAM_H
#define PINHOLE_STREAM_H

#include <linux/ktime.h>
#include <linux/minmax.h>

#include "frame.h"

/**
 * struct pinhole_stream - how frames are numbered and stamped for one reader or producer
 * @started: it has been offered a frame
 * @is_new: it has had no frame; also read without the lock
 * @is_offered: it is offered the frame that is being delivered
 * @passthrough: it gets the producer's stamps
 * @user: the reader's
 * @sequence: of the latest frame that it was offered
 * @timestamp: of that frame
 */
struct pinhole_stream {
	bool started;
	bool is_new;
	bool is_offered;
	bool passthrough;
	kuid_t user;
	u32 sequence;
	u64 timestamp;
};

static inline void pinhole_stream_count(struct pinhole_stream *stream,
					const struct pinhole_frame *frame)
{
	if (!stream->started)
		stream->sequence = 0;
	else if (!frame->second_field)
		stream->sequence++;
	stream->started = true;
}

static inline void pinhole_stream_advance(struct pinhole_stream *stream,
					  const struct pinhole_frame *frame)
{
	pinhole_stream_count(stream, frame);
	/* A frame can be older than the filler before it. Readers see microseconds. */
	if (stream->passthrough)
		stream->timestamp = frame->producer_timestamp;
	else
		stream->timestamp = max_t(u64, frame->timestamp, stream->timestamp + NSEC_PER_USEC);
}

static inline void pinhole_stream_restart(struct pinhole_stream *stream, bool passthrough,
					  kuid_t user)
{
	stream->started = false;
	WRITE_ONCE(stream->is_new, true);
	stream->passthrough = passthrough;
	stream->user = user;
	stream->timestamp = 0;
}

/*
 * Decides whether a reader is offered @frame. A new reader @gets_its_first if it has
 * room for it. One that is not @reachable cannot take frames of the camera's mode.
 */
static inline void pinhole_stream_offer(struct pinhole_stream *stream,
					const struct pinhole_frame *frame, bool gets_its_first,
					bool reachable)
{
	bool is_allowed = frame->recipients != (uid_eq(frame->user, stream->user) ?
						PINHOLE_FOR_OTHER_USERS : PINHOLE_FOR_USER);

	stream->is_offered = (gets_its_first || !frame->for_newcomers) && reachable && is_allowed;
	/* What is for other users is followed by a frame for this one. */
	if (gets_its_first && (is_allowed || frame->recipients == PINHOLE_FOR_USER))
		WRITE_ONCE(stream->is_new, false);
	if (stream->is_offered)
		pinhole_stream_advance(stream, frame);
}

#endif
