/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A frame's way: output.c or write.c takes it from the producer, deliver.c hands
 * it to copy.c for the ordinary readers and to lease.c for each lease reader, and
 * filler.c stands in when no frame comes.
 *
 * Locks, outermost first:
 *	the registry's lock
 *	pinhole_file.lock or pinhole_handle.lock
 *	the file's subscription lock, then the control handler's lock
 *	the mmap lock
 *	pinhole_handle.alloc_lock
 *	pinhole_camera.lock
 *	the framebuffer's locks
 *	pinhole_handle.list_lock or pinhole_camera.output_lock
 *
 * Delivery takes no handle's lock, and nothing touches user memory under the
 * camera's lock. So no client can hold up another.
 */
#ifndef PINHOLE_CAMERA_H
#define PINHOLE_CAMERA_H

#include <linux/list.h>
#include <linux/mutex.h>
#include <linux/pinhole.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>
#include <media/v4l2-ctrls.h>
#include <media/v4l2-dev.h>
#include <media/v4l2-device.h>
#include <media/v4l2-ioctl.h>
#include <media/videobuf2-v4l2.h>

#include "compat.h"
#include "format.h"
#include "memory.h"

#define PINHOLE_DEFAULT_INTERVAL	((struct v4l2_fract) { 1, 30 })
/* The buffers behind read(). */
#define PINHOLE_FILEIO_BUFFERS		4U
/* How many modes that were listed a camera remembers. */
#define PINHOLE_LISTED_MODES		16
#define PINHOLE_NEVER			U64_MAX

#define PINHOLE_FRAME_TYPES \
	(V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME)
/* The flags that cross from the producer to the readers. */
#define PINHOLE_CARRIED_FLAGS \
	(PINHOLE_FRAME_TYPES | V4L2_BUF_FLAG_TIMECODE | V4L2_BUF_FLAG_TSTAMP_SRC_MASK)

struct pinhole_fit;
struct pinhole_lease;
struct pinhole_osd;

/**
 * struct pinhole_buffer - a buffer of either node
 * @vb: videobuf2's part
 * @entry: in the camera's pending list, or in a reader's empty list
 * @corrupt: the producer flagged it as an error
 * @bytesused: what the producer said of a single-planar dma-buf
 * @lend_limit: it may be lent while fewer buffers than this are
 */
struct pinhole_buffer {
	struct vb2_v4l2_buffer vb;
	struct list_head entry;
	bool corrupt;
	u32 bytesused;
	u32 lend_limit;
};

/**
 * struct pinhole_image - the memory of a frame that can be leased
 * @ref: held by leases, by the pool, and by frames that the camera keeps
 * @camera: outlives it
 * @pool_entry: in the camera's pool, if it came from there
 * @is_loan: the memory is that of a producer's buffer
 * @lender: that buffer, until it has been returned; under the output lock
 * @num_planes: buffer planes
 * @planes: their memory
 */
struct pinhole_image {
	struct kref ref;
	struct pinhole_camera *camera;
	struct list_head pool_entry;
	bool is_loan;
	struct pinhole_buffer *lender;
	unsigned int num_planes;
	struct pinhole_memory *planes[PINHOLE_MAX_PLANES];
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
	bool for_newcomers;
	bool second_field;
	struct v4l2_timecode timecode;
};

/**
 * struct pinhole_stream - how frames are numbered and stamped for one handle
 * @started: it has been offered a frame
 * @is_new: it has had no frame; also read without the lock
 * @is_offered: it is offered the frame that is being delivered
 * @passthrough: it gets the producer's stamps
 * @sequence: of the latest frame that it was offered
 * @timestamp: of that frame
 */
struct pinhole_stream {
	bool started;
	bool is_new;
	bool is_offered;
	bool passthrough;
	u32 sequence;
	u64 timestamp;
};

enum pinhole_route {
	PINHOLE_ROUTE_COPY,
	PINHOLE_ROUTE_FIT,
	PINHOLE_ROUTE_NONE,
};

/**
 * struct pinhole_copier - how frames reach an ordinary reader; under the camera's lock
 * @route: from the camera's mode to the reader's
 * @fit: for PINHOLE_ROUTE_FIT, made when first needed
 * @fitted: likewise, when several readers have this mode
 * @placeholder_due: for PINHOLE_ROUTE_NONE
 * @has_lone_field: the last of those placeholders was a top field
 */
struct pinhole_copier {
	enum pinhole_route route;
	struct pinhole_fit *fit;
	struct pinhole_image *fitted;
	u64 placeholder_due;
	bool has_lone_field;
};

/**
 * struct pinhole_writer - a producer's write(); under the handle's lock
 * @is_active: the handle produces in this way
 * @has_written: write() has been called since then
 * @image: the frame that is being written, or NULL until it is needed
 * @filled: the bytes that it has
 * @unfitted: likewise, for a frame in the mode that the producer asked for
 * @fit: from that mode to the camera's, or NULL until it is needed
 */
struct pinhole_writer {
	bool is_active;
	bool has_written;
	struct pinhole_image *image;
	u32 filled;
	struct pinhole_image *unfitted;
	struct pinhole_fit *fit;
};

/**
 * struct pinhole_handle - an open file's part as a reader, or as a producer
 * @fh: the file's
 * @camera: outlives it
 * @node: the end of the camera that it is for
 * @lock: guards @queue, @lend_limit, @uses_buffers and @writer. The nodes have no
 *	lock, so the V4L2 core serialises nothing.
 * @alloc_lock: keeps mmap() out while buffers are allocated. videobuf2 of Linux
 *	6.12 lets it find a buffer that has no memory yet.
 * @queue: its buffers. Its done_wq wakes lease readers too.
 * @lend_limit: from PINHOLE_IOC_SET_LEND_LIMIT
 * @uses_buffers: it has called REQBUFS or CREATE_BUFS
 * @writer: see there
 * @is_uploader: its frames become the placeholder; constant
 * @admitted: it may have buffers, or write. Changed under @lock and the camera's lock.
 * @lease: its subscription, if any. Changed under @lock and the camera's lock.
 * @mode: of its buffers, once it has had any. This and the fields down to @copier
 *	are under the camera's lock. A producer's stand still while it is admitted.
 * @chosen: what a producer has set, or a reader was last told of, if anything
 * @chosen_serial: the camera's format_serial when a reader chose it
 * @asked: what a producer last asked for, if anything
 * @interval: what a producer has set, if anything, or a reader's buffers were made at
 * @has_produced: a producer has started at some time
 * @follows_changes: a reader has subscribed to SOURCE_CHANGE
 * @reader_entry: in one of the camera's lists of readers
 * @stream: see there
 * @copier: see there
 * @list_lock: guards @empty, and the lists and counts of @lease
 * @empty: an ordinary reader's buffers that wait for a frame
 */
struct pinhole_handle {
	struct v4l2_fh *fh;
	struct pinhole_camera *camera;
	struct pinhole_node *node;

	struct mutex lock; /* see above */
	struct mutex alloc_lock; /* see above */
	struct vb2_queue queue;
	u32 lend_limit;
	bool uses_buffers;
	struct pinhole_writer writer;
	bool is_uploader;
	bool admitted;
	struct pinhole_lease *lease;

	struct pinhole_mode mode;
	struct pinhole_mode chosen;
	u64 chosen_serial;
	struct pinhole_mode asked;
	struct v4l2_fract interval;
	bool has_produced;
	bool follows_changes;
	struct list_head reader_entry;
	struct pinhole_stream stream;
	struct pinhole_copier copier;

	spinlock_t list_lock; /* see above */
	struct list_head empty;
};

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

/**
 * struct pinhole_listed - the modes that readers have seen in the camera's lists
 * @modes: the first that was listed, and the latest
 * @count: how many of them are in use
 * @newest: the index of the latest
 */
struct pinhole_listed {
	struct pinhole_mode modes[PINHOLE_LISTED_MODES];
	unsigned int count;
	unsigned int newest;
};

/**
 * struct pinhole_node - one of a camera's two ends
 * @vdev: the V4L2 core's part. A camera with one node registers only the capture's.
 * @priority: its own, so that a reader's priority cannot lock the producer out
 * @type: its buffer type
 * @budget: the memory of its clients
 * @admitted: how many handles may have buffers; under the camera's lock
 */
struct pinhole_node {
	struct video_device vdev;
	struct v4l2_prio_state priority;
	enum v4l2_buf_type type;
	struct pinhole_budget *budget;
	unsigned int admitted;
};

/**
 * struct pinhole_filler - what is served when no frame comes
 * @work: serves it
 * @sustain: PINHOLE_CID_SUSTAIN_FRAMERATE
 * @timeout_ms: PINHOLE_CID_TIMEOUT
 * @last: the frame to repeat, if it has an image, to which it holds a reference
 * @latest: the last that write() gave, likewise. Its image is never leased.
 * @placeholder: from PINHOLE_IOC_SET_PLACEHOLDER, likewise
 * @black: made when first needed, likewise
 * @silent_since: when the producer last started or gave a frame
 * @paced_from: the time that the next filler is counted from
 * @filling: the latest frame was a filler
 */
struct pinhole_filler {
	struct delayed_work work;
	bool sustain;
	u32 timeout_ms;
	struct pinhole_frame last;
	struct pinhole_frame latest;
	struct pinhole_frame placeholder;
	struct pinhole_frame black;
	u64 silent_since;
	u64 paced_from;
	bool filling;
};

/**
 * struct pinhole_camera - an output node, a capture node and what lies between
 * @v4l2_dev: its reference count is the camera's
 * @parent: the device that the nodes and the framebuffer hang from
 * @options: as it was created, with the defaults filled in; constant
 * @output: the producer's node
 * @capture: the readers' node
 * @controls: the output node's
 * @osd: or NULL
 * @loan_budget: limits the producer's memory that lease readers have seen. They
 *	can keep it for good, and later producers must then do without it.
 * @lock: guards the fields from here to @filler, and the OSD's state. Held while
 *	a frame is delivered, so whoever takes it has waited that out.
 * @removed: its nodes are gone; also read without the lock
 * @mode: of every frame
 * @interval: the nominal time between frames
 * @mode_serial: rises when @mode or @interval changes
 * @format_serial: rises when @mode changes
 * @reported_serial: @format_serial when the log last told of a stranded reader
 * @listed: see there
 * @usual_interval: for a producer that sets none
 * @mode_is_spent: @mode was the choice of a producer that has stopped
 * @interval_is_spent: likewise for @interval
 * @mode_chosen: a producer has set @mode
 * @interval_chosen: a producer has set @interval
 * @keep_format: PINHOLE_CID_KEEP_FORMAT; also read without the lock
 * @awaits_upload: PINHOLE_CID_TIMEOUT_IMAGE_IO; likewise
 * @max_openers: as sysfs shows it; has no lock
 * @passthrough: PINHOLE_CID_TIMESTAMP_PASSTHROUGH
 * @producer: the handle that streams or writes, or NULL; also compared without the lock
 * @lone_field: the latest field if the other of its frame has not come, else 0
 * @copy_readers: ordinary readers that stream
 * @lease_readers: handles with a subscription that is not stopped
 * @reader_count: the length of both lists together
 * @lease_count: the length of @lease_readers
 * @total_hold: the sum of the hold limits of all subscriptions
 * @pool: images for copies. One is free if the pool's is its only reference.
 * @generation: rises when memory that may have been leased goes out of use
 * @filler: see there
 * @deliver_work: empties @pending
 * @output_lock: guards the fields below
 * @pending: the producer's buffers that wait for delivery
 * @lent: a mask of the producer's buffers that are lent
 * @loans: their images, by buffer index; not references
 */
struct pinhole_camera {
	struct v4l2_device v4l2_dev;
	struct platform_device *parent;
	struct pinhole_camera_info options;
	struct pinhole_node output;
	struct pinhole_node capture;
	struct v4l2_ctrl_handler controls;
	struct pinhole_osd *osd;
	struct pinhole_budget *loan_budget;

	struct mutex lock; /* see above */
	bool removed;
	struct pinhole_mode mode;
	struct v4l2_fract interval;
	u64 mode_serial;
	u64 format_serial;
	u64 reported_serial;
	struct pinhole_listed listed;
	struct v4l2_fract usual_interval;
	bool mode_is_spent;
	bool interval_is_spent;
	bool mode_chosen;
	bool interval_chosen;
	bool keep_format;
	bool awaits_upload;
	u32 max_openers;
	bool passthrough;
	struct pinhole_handle *producer;
	u32 lone_field;
	struct list_head copy_readers;
	struct list_head lease_readers;
	unsigned int reader_count;
	unsigned int lease_count;
	unsigned int total_hold;
	struct list_head pool;
	u64 generation;
	struct pinhole_filler filler;

	struct work_struct deliver_work;
	spinlock_t output_lock; /* see above */
	struct list_head pending;
	unsigned long lent;
	struct pinhole_image *loans[PINHOLE_MAX_BUFFERS];
};

static inline struct pinhole_file *pinhole_file_of(struct file *file)
{
	return container_of(file->private_data, struct pinhole_file, fh);
}

static inline bool pinhole_is_loopback(const struct pinhole_camera *camera)
{
	return camera->options.flags & PINHOLE_CAMERA_LOOPBACK;
}

/* The node that the producer opens. */
static inline struct video_device *pinhole_output_vdev(struct pinhole_camera *camera)
{
	return pinhole_is_loopback(camera) ? &camera->capture.vdev : &camera->output.vdev;
}

static inline struct pinhole_buffer *pinhole_buffer_of(struct vb2_buffer *vb)
{
	return container_of(vb, struct pinhole_buffer, vb.vb2_buf);
}

static inline struct pinhole_budget *pinhole_handle_budget(struct pinhole_handle *handle)
{
	return handle->node->budget;
}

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

/* camera.c */
struct pinhole_camera *pinhole_camera_create(const struct pinhole_camera_info *options);
int pinhole_camera_register_nodes(struct pinhole_camera *camera, bool numbered);
void pinhole_camera_destroy(struct pinhole_camera *camera);
void pinhole_camera_describe(struct pinhole_camera *camera, struct pinhole_camera_info *info);
void pinhole_camera_set_mode(struct pinhole_camera *camera, const struct pinhole_mode *mode);
void pinhole_camera_set_interval(struct pinhole_camera *camera, struct v4l2_fract interval);
void pinhole_camera_become_idle(struct pinhole_camera *camera);
bool pinhole_camera_is_full(struct pinhole_camera *camera);
void pinhole_camera_add_reader(struct pinhole_handle *reader, struct list_head *list);
void pinhole_camera_remove_reader(struct pinhole_handle *reader);

/* node.c */
extern const struct v4l2_file_operations pinhole_fops;
struct pinhole_handle *pinhole_handle_for(struct file *file, u32 type);
void pinhole_node_wake_all(struct pinhole_node *node);
bool pinhole_node_is_open(struct pinhole_node *node);
int pinhole_querycap(struct file *file, void *priv, struct v4l2_capability *cap);
int pinhole_g_connector(struct file *file, void *priv, unsigned int *index);
int pinhole_s_connector(struct file *file, void *priv, unsigned int index);
int pinhole_g_parm(struct file *file, void *priv, struct v4l2_streamparm *parm);
int pinhole_enum_input(struct file *file, void *priv, struct v4l2_input *input);
int pinhole_enum_output(struct file *file, void *priv, struct v4l2_output *output);

#define PINHOLE_INPUT_OPS \
	.vidioc_enum_input = pinhole_enum_input, \
	.vidioc_g_input = pinhole_g_connector, \
	.vidioc_s_input = pinhole_s_connector

#define PINHOLE_OUTPUT_OPS \
	.vidioc_enum_output = pinhole_enum_output, \
	.vidioc_g_output = pinhole_g_connector, \
	.vidioc_s_output = pinhole_s_connector

/* queue.c */
int pinhole_queue_init(struct pinhole_handle *handle);
void pinhole_queue_release(struct pinhole_handle *handle);
int pinhole_queue_setup(struct vb2_queue *q, unsigned int *count, unsigned int *num_planes,
			unsigned int sizes[], struct device *alloc_devs[]);
int pinhole_reqbufs(struct file *file, void *priv, struct v4l2_requestbuffers *request);
int pinhole_create_bufs(struct file *file, void *priv, struct v4l2_create_buffers *create);
int pinhole_querybuf(struct file *file, void *priv, struct v4l2_buffer *b);
int pinhole_prepare_buf(struct file *file, void *priv, struct v4l2_buffer *b);
int pinhole_qbuf(struct file *file, void *priv, struct v4l2_buffer *b);
int pinhole_dqbuf(struct file *file, void *priv, struct v4l2_buffer *b);
int pinhole_expbuf(struct file *file, void *priv, struct v4l2_exportbuffer *export);
int pinhole_streamon(struct file *file, void *priv, enum v4l2_buf_type type);
int pinhole_streamoff(struct file *file, void *priv, enum v4l2_buf_type type);
ssize_t pinhole_queue_read(struct pinhole_handle *reader, struct file *file, char __user *data,
			   size_t count, loff_t *pos);
ssize_t pinhole_queue_write(struct pinhole_handle *producer, const char __user *data, size_t count);
__poll_t pinhole_queue_poll(struct pinhole_handle *handle, struct file *file, poll_table *wait);
int pinhole_queue_mmap(struct pinhole_handle *handle, struct vm_area_struct *vma);

#define PINHOLE_BUFFER_OPS \
	.vidioc_reqbufs = pinhole_reqbufs, \
	.vidioc_create_bufs = pinhole_create_bufs, \
	.vidioc_querybuf = pinhole_querybuf, \
	.vidioc_prepare_buf = pinhole_prepare_buf, \
	.vidioc_qbuf = pinhole_qbuf, \
	.vidioc_dqbuf = pinhole_dqbuf, \
	.vidioc_expbuf = pinhole_expbuf, \
	.vidioc_streamon = pinhole_streamon, \
	.vidioc_streamoff = pinhole_streamoff

/* memops.c */
extern const struct vb2_mem_ops pinhole_mem_ops;
struct pinhole_memory *pinhole_buffer_memory(struct vb2_buffer *vb, unsigned int index);
int pinhole_buffer_begin_access(struct vb2_buffer *vb);
void pinhole_buffer_end_access(struct vb2_buffer *vb);

/* output.c */
extern const struct vb2_ops pinhole_output_queue_ops;
extern const struct v4l2_ioctl_ops pinhole_output_ioctl_ops;
void pinhole_output_intercept(struct vb2_queue *q, struct v4l2_buffer *b);
long pinhole_output_ioctl(struct pinhole_handle *handle, unsigned int cmd, void __user *arg);
void pinhole_output_begin(struct pinhole_handle *producer);
void pinhole_output_end(struct pinhole_handle *producer);

/* output-format.c */
int pinhole_output_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc);
int pinhole_output_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size);
int pinhole_output_enum_frameintervals(struct file *file, void *priv,
				       struct v4l2_frmivalenum *ival);
int pinhole_output_g_fmt(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_output_s_fmt(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_output_try_fmt(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_output_s_parm(struct file *file, void *priv, struct v4l2_streamparm *parm);
struct v4l2_fract pinhole_interval_choose(struct v4l2_fract wish);
struct v4l2_fract pinhole_output_next_interval(struct pinhole_handle *producer);
void pinhole_output_settle(struct pinhole_handle *producer);
void pinhole_output_retire(struct pinhole_handle *producer);
void pinhole_output_close(struct pinhole_handle *producer);

/* capture.c */
extern const struct vb2_ops pinhole_capture_queue_ops;
extern const struct v4l2_ioctl_ops pinhole_capture_ioctl_ops;
int pinhole_capture_subscribe_event(struct v4l2_fh *fh, const struct v4l2_event_subscription *sub);

/* capture-format.c */
int pinhole_capture_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc);
int pinhole_capture_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size);
int pinhole_capture_enum_frameintervals(struct file *file, void *priv,
					struct v4l2_frmivalenum *ival);
int pinhole_capture_g_fmt(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_capture_s_fmt(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_capture_try_fmt(struct file *file, void *priv, struct v4l2_format *f);
const struct pinhole_mode *pinhole_capture_next_mode(struct pinhole_handle *reader);

/* controls.c */
int pinhole_controls_init(struct pinhole_camera *camera);
int pinhole_subscribe_output_event(struct v4l2_fh *fh, const struct v4l2_event_subscription *sub);
void pinhole_announce_readers(struct pinhole_camera *camera);

/* lease.c */
long pinhole_lease_ioctl(struct pinhole_handle *handle, unsigned int cmd, void __user *arg);
void pinhole_lease_unsubscribe(struct pinhole_handle *handle);
bool pinhole_lease_is_ready(struct pinhole_handle *handle);
void pinhole_lease_offer(struct pinhole_handle *reader, const struct pinhole_frame *frame);

/* deliver.c */
void pinhole_deliver_work(struct work_struct *work);
void pinhole_deliver_written(struct pinhole_camera *camera, struct pinhole_frame *frame,
			     struct pinhole_image **image);
void pinhole_describe_buffer(struct pinhole_buffer *buffer, const struct pinhole_mode *mode,
			     struct pinhole_frame *frame);
void pinhole_publish(struct pinhole_camera *camera, struct pinhole_frame *frame);

/* filler.c */
void pinhole_filler_work(struct work_struct *work);
void pinhole_filler_schedule(struct pinhole_camera *camera);
void pinhole_filler_producer_changed(struct pinhole_camera *camera);
bool pinhole_filler_note_frame(struct pinhole_camera *camera, const struct pinhole_frame *frame);
int pinhole_filler_set_placeholder(struct pinhole_camera *camera, const void __user *data,
				   u32 size);
void pinhole_filler_upload_placeholder(struct pinhole_camera *camera,
				       const struct pinhole_mode *mode,
				       const struct pinhole_frame *frame);

/* image.c */
struct pinhole_image *pinhole_image_alloc(struct pinhole_camera *camera,
					  struct pinhole_budget *budget,
					  const struct v4l2_pix_format_mplane *pix);
bool pinhole_image_charge_loan(struct pinhole_image *image);
struct pinhole_image *pinhole_image_lend(struct pinhole_camera *camera,
					 struct pinhole_buffer *buffer);
void pinhole_image_put(struct pinhole_image *image);
void pinhole_image_planes(const struct pinhole_image *image, u8 *planes[]);
void pinhole_recall_loans(struct pinhole_camera *camera);
bool pinhole_frame_copy(struct pinhole_camera *camera, struct pinhole_frame *copy,
			const struct pinhole_frame *frame);
bool pinhole_frame_is_whole(const struct pinhole_frame *frame, const struct pinhole_mode *mode);
void pinhole_frame_drop(struct pinhole_frame *frame);
void pinhole_pool_trim(struct pinhole_camera *camera, unsigned int keep);

#endif
