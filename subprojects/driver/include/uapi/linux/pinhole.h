/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * Pinhole virtual camera: the interface beyond standard V4L2.
 *
 * A camera is an output node for one producer, a capture node for readers and,
 * on request, a framebuffer for an on-screen display (OSD). VIDIOC_QUERYCAP
 * gives both nodes the driver PINHOLE_DRIVER_NAME, the camera's label as card,
 * and the bus_info "platform:pinhole-NNN", where NNN is the camera's id. Check
 * the driver name before using the ioctls here: their numbers are private.
 *
 * A camera with PINHOLE_CAMERA_LOOPBACK has one node, which is both of these. Its
 * driver is PINHOLE_LOOPBACK_DRIVER_NAME, as v4l2loopback's is. Of the two, only
 * ours answers PINHOLE_IOC_VERSION.
 *
 * Every structure has the same layout in 32- and 64-bit programs. Reserved
 * fields and unknown flags must be zero on input, or the call gives EINVAL.
 * Once a camera is removed, every call on its nodes gives ENODEV and poll()
 * reports POLLERR | POLLHUP. Mappings and dma-bufs stay valid.
 */
#ifndef _UAPI_LINUX_PINHOLE_H
#define _UAPI_LINUX_PINHOLE_H

#include <linux/ioctl.h>
#include <linux/types.h>
#include <linux/videodev2.h>

/* Rises when something is added. Nothing is ever changed or taken away. */
#define PINHOLE_API_VERSION		2

#define PINHOLE_DRIVER_NAME		"pinhole"
#define PINHOLE_LOOPBACK_DRIVER_NAME	"v4l2 loopback"
#define PINHOLE_CONTROL_DEVICE		"/dev/pinhole"

#define PINHOLE_MAX_CAMERAS		64
/* Lease readers and ordinary readers that have buffers, for each camera. */
#define PINHOLE_MAX_READERS		64
#define PINHOLE_MAX_BUFFERS		32
#define PINHOLE_MAX_PLANES		3
/* The greatest width and height of the video, and of the OSD. */
#define PINHOLE_MAX_SIZE		8192
#define PINHOLE_MAX_OSD_SIZE		4096
/* Of PINHOLE_CID_TIMEOUT, in milliseconds. */
#define PINHOLE_MAX_TIMEOUT		100000

/* Cameras */

/* As a node number: any that is free. */
#define PINHOLE_NR_AUTO			(-1)

/* Both nodes speak the multi-planar API in place of the single-planar one. */
#define PINHOLE_CAMERA_MULTIPLANAR	(1U << 0)
/* Any number of ordinary readers may stream at once. */
#define PINHOLE_CAMERA_SHARED		(1U << 1)
/* One node serves both ends, as in v4l2loopback. Not with the multi-planar API. */
#define PINHOLE_CAMERA_LOOPBACK		(1U << 2)
/* That node shows as an output until there is something to read, and then as a capture. */
#define PINHOLE_CAMERA_EXCLUSIVE_CAPS	(1U << 3)
/* The control of the same name starts at 1. */
#define PINHOLE_CAMERA_KEEP_FORMAT	(1U << 4)
#define PINHOLE_CAMERA_SUSTAIN_FRAMERATE (1U << 5)

/* A producer is streaming. */
#define PINHOLE_STATUS_PRODUCING	(1U << 0)
/* A reader gets placeholders, since the producer's format cannot be converted to its own. */
#define PINHOLE_STATUS_UNCONVERTIBLE	(1U << 1)

/**
 * struct pinhole_camera_info - a camera's options and state
 * @id: below PINHOLE_MAX_CAMERAS. The driver chooses the lowest that is free.
 * @video_nr: N of the capture node /dev/videoN, or PINHOLE_NR_AUTO
 * @output_nr: N of the output node /dev/videoN, or PINHOLE_NR_AUTO. A camera with
 *	one node reports @video_nr here.
 * @flags: PINHOLE_CAMERA_*
 * @card_label: the name that programs show, terminated by a zero byte. Empty
 *	means "Pinhole Camera ID".
 * @max_width: 2 to PINHOLE_MAX_SIZE; 0 means the most
 * @max_height: 2 to PINHOLE_MAX_SIZE; 0 means the most
 * @max_buffers: for each queue, 2 to PINHOLE_MAX_BUFFERS; 0 means the most
 * @max_memory_mb: MiB of frame memory for the producer, and as much again for
 *	all readers together; 1 to 65536. 0 means an eighth of the machine's
 *	memory, but at most 1024.
 * @osd_width: up to PINHOLE_MAX_OSD_SIZE; 0 for no OSD
 * @osd_height: up to PINHOLE_MAX_OSD_SIZE; 0 for no OSD
 * @fb_nr: set by the driver: N of the OSD's /dev/fbN, or -1
 * @status: set by the driver: PINHOLE_STATUS_*
 * @readers: set by the driver: as PINHOLE_CID_READERS
 * @width: what the camera offers while it has no producer, from 2 to @max_width.
 *	With 0 it starts at 640x480, and keeps the last producer's size.
 * @height: likewise
 * @max_openers: what a camera with one node shows in sysfs. It limits nothing.
 * @timeout: what PINHOLE_CID_TIMEOUT starts at
 * @reserved: zero
 */
struct pinhole_camera_info {
	__u32 id;
	__s32 video_nr;
	__s32 output_nr;
	__u32 flags;
	char card_label[32];
	__u32 max_width;
	__u32 max_height;
	__u32 max_buffers;
	__u32 max_memory_mb;
	__u32 osd_width;
	__u32 osd_height;
	__s32 fb_nr;
	__u32 status;
	__u32 readers;
	__u32 width;
	__u32 height;
	__u32 max_openers;
	__u32 timeout;
	__u32 reserved[7];
};

#define PINHOLE_IOC_NR(n)		(BASE_VIDIOC_PRIVATE + (n))

/* On the control device or either node: the driver's PINHOLE_API_VERSION. */
#define PINHOLE_IOC_VERSION		_IOR('V', PINHOLE_IOC_NR(0), __u32)

/*
 * On the control device, with CAP_SYS_ADMIN or in the group that the module's
 * user_gid names: adds a camera, and fills in what the driver chose. EINVAL: an
 * option is out of range. EEXIST: a node number is taken, perhaps by a removed
 * camera that is still open. ENOSPC: there are PINHOLE_MAX_CAMERAS already.
 * ENXIO: the kernel has no framebuffer number left. EOPNOTSUPP: it has no
 * framebuffer devices. EDQUOT: it is more than a member of that group may have.
 */
#define PINHOLE_IOC_ADD_CAMERA		_IOWR('V', PINHOLE_IOC_NR(1), struct pinhole_camera_info)

/*
 * On the control device, with CAP_SYS_ADMIN or as the member of that group who
 * added it: removes the camera whose id is pointed to, even while it is in use.
 * ENOENT: there is none.
 */
#define PINHOLE_IOC_REMOVE_CAMERA	_IOW('V', PINHOLE_IOC_NR(2), __u32)

/*
 * On the control device: describes the camera @id, or gives ENOENT. On either
 * node: describes that node's camera. No other field is read.
 */
#define PINHOLE_IOC_QUERY_CAMERA	_IOWR('V', PINHOLE_IOC_NR(3), struct pinhole_camera_info)

/*
 * On a camera with one node: says whether this handle is for
 * V4L2_BUF_TYPE_VIDEO_CAPTURE or V4L2_BUF_TYPE_VIDEO_OUTPUT, whatever the node
 * would show now. Without it, exclusive caps hide an idle camera from a reader.
 */
#define PINHOLE_IOC_CHOOSE_END		_IOW('V', PINHOLE_IOC_NR(7), __u32)

/* Controls, all on the output node. The first four have v4l2loopback's IDs. */

#define PINHOLE_CID_BASE		(V4L2_CID_USER_BASE | 0xf000)
/*
 * Boolean. The format and the frame rate, once a producer has set them, stay:
 * the output node offers nothing else.
 */
#define PINHOLE_CID_KEEP_FORMAT		(PINHOLE_CID_BASE + 0)
/*
 * Boolean. While frames fail to come, the last is repeated at the frame rate.
 * Once its producer has closed the node, only readers of the same user get it.
 */
#define PINHOLE_CID_SUSTAIN_FRAMERATE	(PINHOLE_CID_BASE + 1)
/* Milliseconds without a frame until the placeholder is served; 0 is never. */
#define PINHOLE_CID_TIMEOUT		(PINHOLE_CID_BASE + 2)
/*
 * Boolean, with one node only. What the next program to open the node writes
 * becomes the placeholder. It goes back to 0 when that program starts.
 */
#define PINHOLE_CID_TIMEOUT_IMAGE_IO	(PINHOLE_CID_BASE + 3)
/*
 * Boolean. Readers that subscribe or first get buffers from now on get the
 * producer's stamps untouched, marked V4L2_BUF_FLAG_TIMESTAMP_COPY. Otherwise
 * stamps are marked V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC and always rise: the
 * producer's is kept if it is later than its last and between 5 s before and 1 s
 * after the present CLOCK_MONOTONIC, and is else replaced by the time of arrival.
 */
#define PINHOLE_CID_TIMESTAMP_PASSTHROUGH (PINHOLE_CID_BASE + 16)
/*
 * Read-only. Ordinary readers that are streaming, plus lease readers, plus former
 * lease readers whose dma-bufs still show them new frames.
 */
#define PINHOLE_CID_READERS		(PINHOLE_CID_BASE + 17)
/*
 * With an OSD only. 0 to 255: how far each component of a video pixel may be
 * from the source chroma key and still match it.
 */
#define PINHOLE_CID_OSD_KEY_TOLERANCE	(PINHOLE_CID_BASE + 18)
/* With an OSD only. Read-only: the switch that VIDIOC_OVERLAY and FBIOBLANK set. */
#define PINHOLE_CID_OSD_VISIBLE		(PINHOLE_CID_BASE + 19)

/*
 * On the output node: the number of readers has changed. Honours
 * V4L2_EVENT_SUB_FL_SEND_INITIAL. The number is that of v4l2loopback's event.
 */
#define PINHOLE_EVENT_READERS		(V4L2_EVENT_PRIVATE_START + 0x08e00001)
/* With one node only: the same, by the number that some builds of v4l2loopback 0.12 use. */
#define PINHOLE_EVENT_READERS_OLD	V4L2_EVENT_PRIVATE_START

/**
 * struct pinhole_event_readers - the start of v4l2_event.u.data
 * @count: as PINHOLE_CID_READERS
 */
struct pinhole_event_readers {
	__u32 count;
};

/*
 * The producer
 *
 * VIDIOC_QBUF delivers a frame and makes its buffer ready to be dequeued, unless
 * that is lent. V4L2_BUF_FLAG_ERROR on a queued buffer reaches the readers, as do
 * the frame type and the timecode.
 *
 * When the producer sets another format, the capture node raises
 * V4L2_EVENT_SOURCE_CHANGE. An ordinary reader keeps the format that it has
 * buffers for, and the driver fits each frame to that. To get the producer's, it
 * frees its buffers, reads the format with VIDIOC_G_FMT and starts again.
 */

/**
 * struct pinhole_placeholder - the frame served when there is no other
 * @data: the address of one frame in the current format, plane after plane
 * @size: its size in bytes; 0 restores black
 * @reserved: zero
 */
struct pinhole_placeholder {
	__aligned_u64 data;
	__u32 size;
	__u32 reserved[5];
};

/*
 * On the output node. The placeholder lasts until the frame layout changes.
 * EINVAL: the size is wrong, or frames of this format depend on each other.
 */
#define PINHOLE_IOC_SET_PLACEHOLDER	_IOW('V', PINHOLE_IOC_NR(4), struct pinhole_placeholder)

/*
 * On the output node, at any time: lets lease readers see this handle's own
 * V4L2_MEMORY_MMAP buffers, at most the number pointed to at once (0, the
 * default, to PINHOLE_MAX_BUFFERS). Two buffers are never lent, whatever the
 * number, and nor is more than half of max_memory_mb. A frame that cannot be
 * lent is copied, once for all lease readers.
 *
 * The producer accepts in return that:
 * - a lent buffer is dequeued only when its last reader lets go, so late, out of
 *   order, or never. Use PINHOLE_IOC_DRAIN to wait for the end of a stream.
 * - a buffer that is lent at VIDIOC_STREAMOFF is still being read. It must not
 *   be written again: get new buffers with VIDIOC_REQBUFS. Queueing it gives
 *   EBUSY for as long as it is read.
 */
#define PINHOLE_IOC_SET_LEND_LIMIT	_IOW('V', PINHOLE_IOC_NR(5), __u32)

/*
 * On the output node: returns a mask with bit N set if buffer N is lent. All the
 * others that this handle has queued while streaming can be dequeued at once.
 */
#define PINHOLE_IOC_DRAIN		_IOR('V', PINHOLE_IOC_NR(6), __u32)

/*
 * Leases, on the capture node
 *
 * A lease reader shares frames with all others, read-only, in place of getting
 * copies. A leased frame does not change until it is released.
 *
 *	SUBSCRIBE
 *	loop:
 *		poll() for POLLIN
 *		ACQUIRE, releasing the frames that are done with
 *		close what is cached for each slot in frame.stale
 *		if nothing is cached for frame.slot: EXPORT each plane, mmap(), cache
 *		use the frame
 *
 * The subscription outlives producers and format changes: frames come in order,
 * and each states its own format. Frames that wait when the producer leaves can
 * still be acquired.
 */

#define PINHOLE_LEASE_SLOTS		64
#define PINHOLE_LEASE_MAX_HOLD		32

/* A new frame replaces any that waits, so ACQUIRE always gives the newest. */
#define PINHOLE_SUBSCRIBE_NEWEST_ONLY	(1U << 0)

/**
 * struct pinhole_lease_subscription - a lease reader's terms
 * @hold_limit: 1 to PINHOLE_LEASE_MAX_HOLD. While so many frames are acquired or
 *	waiting, this reader alone loses new frames, and sees a gap in the
 *	sequence. Fillers that wait give way to the producer's frames. A reader
 *	near its limit should not put off a release until the next ACQUIRE.
 * @flags: PINHOLE_SUBSCRIBE_*
 * @reserved: zero
 */
struct pinhole_lease_subscription {
	__u32 hold_limit;
	__u32 flags;
	__u32 reserved[6];
};

/* The memory is the producer's own buffer: the frame was never copied. */
#define PINHOLE_FRAME_LENT		(1U << 0)
/* A filler: black, or the frame given to PINHOLE_IOC_SET_PLACEHOLDER. */
#define PINHOLE_FRAME_PLACEHOLDER	(1U << 1)
/* A filler: the last frame again, for PINHOLE_CID_SUSTAIN_FRAMERATE. */
#define PINHOLE_FRAME_REPEATED		(1U << 2)
/* The format or interval differs from the last frame's, or this is the first. */
#define PINHOLE_FRAME_NEW_FORMAT	(1U << 3)

/**
 * struct pinhole_lease_plane - where a plane's data is in its dma-buf
 * @bytesused: where the data ends; includes @data_offset, as in V4L2
 * @data_offset: where it starts
 * @length: the size of the dma-buf, a whole number of pages
 * @reserved: zero
 */
struct pinhole_lease_plane {
	__u32 bytesused;
	__u32 data_offset;
	__u32 length;
	__u32 reserved;
};

/**
 * struct pinhole_lease_frame - an acquired frame
 * @release: the only field that is read: a mask of slots to release first
 * @stale: a mask of slots whose memory has changed or gone since they were last
 *	used. Close their descriptors. It may include @slot, and never includes
 *	another slot that is held.
 * @timestamp_ns: as v4l2_buffer.timestamp
 * @slot: below PINHOLE_LEASE_SLOTS; names this lease until it is released. A
 *	slot keeps its memory from lease to lease until it is reported stale.
 * @flags: PINHOLE_FRAME_*
 * @buffer_flags: V4L2_BUF_FLAG_KEYFRAME, PFRAME, BFRAME, ERROR, TIMECODE,
 *	TIMESTAMP_* and TSTAMP_SRC_*
 * @sequence: as in struct v4l2_buffer; from 0 for each subscription
 * @field: as in struct v4l2_buffer
 * @timecode: as in struct v4l2_buffer
 * @interval: the nominal time between frames, in seconds
 * @planes: the first @format.num_planes are valid
 * @format: in its multi-planar form, on a single-planar camera too
 * @reserved: set to zero
 */
struct pinhole_lease_frame {
	__aligned_u64 release;
	__aligned_u64 stale;
	__aligned_u64 timestamp_ns;
	__u32 slot;
	__u32 flags;
	__u32 buffer_flags;
	__u32 sequence;
	__u32 field;
	struct v4l2_timecode timecode;
	struct v4l2_fract interval;
	struct pinhole_lease_plane planes[PINHOLE_MAX_PLANES];
	struct v4l2_pix_format_mplane format;
	__u32 reserved[3];
};

/**
 * struct pinhole_lease_export - a request for the memory of a held slot
 * @slot: from struct pinhole_lease_frame
 * @plane: below its format.num_planes
 * @fd: set by the driver: a new dma-buf descriptor, O_RDONLY | O_CLOEXEC. Its
 *	contents mean something only while the slot is held.
 * @reserved: zero
 */
struct pinhole_lease_export {
	__u32 slot;
	__u32 plane;
	__s32 fd;
	__u32 reserved[5];
};

/*
 * Makes this handle a lease reader. EBUSY: it is one already or has buffers, or
 * the camera has PINHOLE_MAX_READERS.
 */
#define PINHOLE_IOC_LEASE_SUBSCRIBE \
	_IOW('V', PINHOLE_IOC_NR(8), struct pinhole_lease_subscription)

/*
 * Ends the subscription and releases every frame, as closing the handle does. To
 * go on using a frame, keep the subscription and use PINHOLE_IOC_LEASE_STOP.
 */
#define PINHOLE_IOC_LEASE_UNSUBSCRIBE	_IO('V', PINHOLE_IOC_NR(9))

/*
 * Releases the slots in @release, then takes the oldest frame that waits. Never
 * blocks. EAGAIN: no frame waits; the slots were released all the same. EINVAL:
 * one of them is not held, and nothing was done. May run in one thread while
 * another polls or releases.
 */
#define PINHOLE_IOC_LEASE_ACQUIRE	_IOWR('V', PINHOLE_IOC_NR(10), struct pinhole_lease_frame)

/* Releases the slots in the mask pointed to. EINVAL: as for ACQUIRE. */
#define PINHOLE_IOC_LEASE_RELEASE	_IOW('V', PINHOLE_IOC_NR(11), __u64)

/* EINVAL: the slot is not held, or has no such plane. */
#define PINHOLE_IOC_LEASE_EXPORT	_IOWR('V', PINHOLE_IOC_NR(12), struct pinhole_lease_export)

/*
 * No more frames come, those that wait are dropped, and this handle no longer
 * counts as a reader. The frames that it holds stay until they are released.
 * Close the dma-bufs of the other slots, or it soon counts again.
 */
#define PINHOLE_IOC_LEASE_STOP		_IO('V', PINHOLE_IOC_NR(13))

#endif /* _UAPI_LINUX_PINHOLE_H */
