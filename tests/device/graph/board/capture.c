/* SPDX-License-Identifier: GPL-2.0-only */
/* Nodes that behave as the Raspberry Pi 5's do: their links start off, and a format that differs
 * from the pad's gives EINVAL. */
#include "board.h"

#include <media/v4l2-ioctl.h>
#include <media/videobuf2-v4l2.h>
#include <media/videobuf2-vmalloc.h>

#define PERIOD (HZ / 50)

enum { NODE_IMAGE = N_INPUTS, NODE_STATS, NODE_CONFIG, NODE_EMBEDDED, N_NODES };

static const struct pixels {
  u32 code;
  u32 fourcc;
  unsigned int bytes;
} table[] = {
  { MEDIA_BUS_FMT_UYVY8_1X16, V4L2_PIX_FMT_UYVY, 2 },
  { MEDIA_BUS_FMT_UYVY8_2X8, V4L2_PIX_FMT_UYVY, 2 },
  { MEDIA_BUS_FMT_RGB888_1X24, V4L2_PIX_FMT_RGB24, 3 },
  { MEDIA_BUS_FMT_SRGGB8_1X8, V4L2_PIX_FMT_SRGGB8, 1 },
  { MEDIA_BUS_FMT_SGRBG8_1X8, V4L2_PIX_FMT_SGRBG8, 1 },
  { MEDIA_BUS_FMT_SRGGB10_1X10, V4L2_PIX_FMT_SRGGB10, 2 },
  { MEDIA_BUS_FMT_SGRBG10_1X10, V4L2_PIX_FMT_SGRBG10, 2 },
  { MEDIA_BUS_FMT_SRGGB16_1X16, V4L2_PIX_FMT_SRGGB16, 2 },
};

struct buffer {
  struct vb2_v4l2_buffer vb;
  struct list_head list;
};

static struct capture {
  struct video_device video;
  struct media_pad pad;
  struct vb2_queue queue;
  struct mutex lock;
  struct v4l2_pix_format format;

  spinlock_t list_lock;
  struct list_head buffers;
  struct delayed_work work;
  unsigned int sequence;
  int input;
} nodes[N_NODES];

static struct v4l2_subdev **sources;

static struct buffer *
take_buffer (struct capture *node)
{
  struct buffer *buffer;

  guard (spinlock) (&node->list_lock);
  buffer = list_first_entry_or_null (&node->buffers, struct buffer, list);
  if (buffer)
    list_del (&buffer->list);
  return buffer;
}

static bool
is_on_hold (void)
{
  if (!video_is_registered (&nodes[NODE_IMAGE].video))
    return false;
  for (unsigned int i = 0; i < N_NODES; i++) {
    if (media_pad_remote_pad_first (&nodes[i].pad) && !vb2_is_streaming (&nodes[i].queue))
      return true;
  }
  return false;
}

static void
deliver (struct work_struct *work)
{
  struct capture *node = container_of (work, struct capture, work.work);
  struct buffer *buffer =
      chips_input_has_picture (node->input) && !is_on_hold () ? take_buffer (node) : NULL;

  if (buffer) {
    bool alternates = node->format.field == V4L2_FIELD_ALTERNATE;
    unsigned int count = node->sequence++;

    *(u8 *) vb2_plane_vaddr (&buffer->vb.vb2_buf, 0) = node->input;
    buffer->vb.sequence = alternates ? count / 2 : count;
    buffer->vb.field = alternates ? V4L2_FIELD_TOP + count % 2 : V4L2_FIELD_NONE;
    buffer->vb.vb2_buf.timestamp = ktime_get_ns ();
    vb2_set_plane_payload (&buffer->vb.vb2_buf, 0, node->format.sizeimage);
    vb2_buffer_done (&buffer->vb.vb2_buf, VB2_BUF_STATE_DONE);
  }
  schedule_delayed_work (&node->work, PERIOD);
}

static int
set_up_queue (struct vb2_queue *queue, unsigned int *count, unsigned int *planes,
    unsigned int sizes[], struct device *devices[])
{
  struct capture *node = vb2_get_drv_priv (queue);

  if (*planes)
    return sizes[0] < node->format.sizeimage ? -EINVAL : 0;
  *planes = 1;
  sizes[0] = node->format.sizeimage;
  return 0;
}

static void
queue_buffer (struct vb2_buffer *vb)
{
  struct capture *node = vb2_get_drv_priv (vb->vb2_queue);

  guard (spinlock) (&node->list_lock);
  list_add_tail (&container_of (vb, struct buffer, vb.vb2_buf)->list, &node->buffers);
}

static void
return_buffers (struct capture *node, enum vb2_buffer_state state)
{
  for (struct buffer *buffer; (buffer = take_buffer (node));)
    vb2_buffer_done (&buffer->vb.vb2_buf, state);
}

static int
start_source (struct capture *node)
{
  int status;

  node->input = crossbar_find_input (node - nodes < N_INPUTS ? node - nodes : 0);
  if (node->input < 0)
    return -EPIPE;
  status = v4l2_subdev_call (sources[node->input], video, s_stream, 1);
  return status == -ENOIOCTLCMD ? 0 : status;
}

static int
start (struct vb2_queue *queue, unsigned int count)
{
  struct capture *node = vb2_get_drv_priv (queue);
  int status = video_device_pipeline_alloc_start (&node->video);

  if (!status) {
    status = start_source (node);
    if (status)
      video_device_pipeline_stop (&node->video);
  }
  if (status) {
    return_buffers (node, VB2_BUF_STATE_QUEUED);
    return status;
  }
  node->sequence = 0;
  schedule_delayed_work (&node->work, PERIOD);
  return 0;
}

static void
stop (struct vb2_queue *queue)
{
  struct capture *node = vb2_get_drv_priv (queue);

  cancel_delayed_work_sync (&node->work);
  v4l2_subdev_call (sources[node->input], video, s_stream, 0);
  video_device_pipeline_stop (&node->video);
  return_buffers (node, VB2_BUF_STATE_ERROR);
}

static int
validate_link (struct media_link *link)
{
  const struct v4l2_pix_format *own = &container_of (link->sink, struct capture, pad)->format;
  struct v4l2_subdev *feeder = media_entity_to_v4l2_subdev (link->source->entity);
  struct v4l2_subdev_format pad = { .which = V4L2_SUBDEV_FORMAT_ACTIVE,
    .pad = link->source->index };

  if (v4l2_subdev_call_state_active (feeder, pad, get_fmt, &pad) ||
      pad.format.width != own->width || pad.format.height != own->height ||
      pad.format.field != own->field)
    return -EINVAL;
  for (unsigned int i = 0; i < ARRAY_SIZE (table); i++) {
    if (table[i].code == pad.format.code && table[i].fourcc == own->pixelformat)
      return 0;
  }
  return -EINVAL;
}

static int
describe (struct file *file, void *handle, struct v4l2_capability *capability)
{
  strscpy (capability->driver, "test-board");
  strscpy (capability->card, "Test board");
  return 0;
}

static int
list_format (struct file *file, void *handle, struct v4l2_fmtdesc *entry)
{
  unsigned int index = 0;

  for (unsigned int i = 0; i < ARRAY_SIZE (table); i++) {
    if ((!entry->mbus_code || entry->mbus_code == table[i].code) && index++ == entry->index) {
      entry->pixelformat = table[i].fourcc;
      return 0;
    }
  }
  return -EINVAL;
}

static void
adjust (struct v4l2_pix_format *format)
{
  const struct pixels *pixels = table + ARRAY_SIZE (table) - 1;

  while (pixels > table && pixels->fourcc != format->pixelformat)
    pixels--;
  format->pixelformat = pixels->fourcc;
  format->width = clamp (format->width, 16U, 4096U);
  format->height = clamp (format->height, 16U, 4096U);
  if (format->field != V4L2_FIELD_ALTERNATE)
    format->field = V4L2_FIELD_NONE;
  format->bytesperline = format->width * pixels->bytes;
  format->sizeimage = format->bytesperline * format->height;
}

static int
try_format (struct file *file, void *handle, struct v4l2_format *format)
{
  adjust (&format->fmt.pix);
  return 0;
}

static int
get_format (struct file *file, void *handle, struct v4l2_format *format)
{
  format->fmt.pix = ((struct capture *) video_drvdata (file))->format;
  return 0;
}

static int
set_format (struct file *file, void *handle, struct v4l2_format *format)
{
  struct capture *node = video_drvdata (file);

  if (vb2_is_busy (&node->queue))
    return -EBUSY;
  adjust (&format->fmt.pix);
  node->format = format->fmt.pix;
  return 0;
}

static int
get_meta_format (struct file *file, void *handle, struct v4l2_format *format)
{
  format->fmt.meta.buffersize = ((struct capture *) video_drvdata (file))->format.sizeimage;
  return 0;
}

static const struct vb2_ops queue_ops = {
  .queue_setup = set_up_queue,
  .buf_queue = queue_buffer,
  .start_streaming = start,
  .stop_streaming = stop,
  .wait_prepare = vb2_ops_wait_prepare,
  .wait_finish = vb2_ops_wait_finish,
};
static const struct v4l2_ioctl_ops ioctl_ops = {
  .vidioc_querycap = describe,
  .vidioc_enum_fmt_vid_cap = list_format,
  .vidioc_try_fmt_vid_cap = try_format,
  .vidioc_g_fmt_vid_cap = get_format,
  .vidioc_s_fmt_vid_cap = set_format,
  .vidioc_g_fmt_meta_cap = get_meta_format,
  .vidioc_g_fmt_meta_out = get_meta_format,
  .vidioc_reqbufs = vb2_ioctl_reqbufs,
  .vidioc_querybuf = vb2_ioctl_querybuf,
  .vidioc_qbuf = vb2_ioctl_qbuf,
  .vidioc_dqbuf = vb2_ioctl_dqbuf,
  .vidioc_streamon = vb2_ioctl_streamon,
  .vidioc_streamoff = vb2_ioctl_streamoff,
};
static const struct v4l2_file_operations file_ops = {
  .owner = THIS_MODULE,
  .open = v4l2_fh_open,
  .release = vb2_fop_release,
  .poll = vb2_fop_poll,
  .mmap = vb2_fop_mmap,
  .unlocked_ioctl = video_ioctl2,
};
static const struct media_entity_operations entity_ops = { .link_validate = validate_link };

static int
add_node (struct v4l2_device *parent, unsigned int index, struct media_pad *peer)
{
  struct capture *node = &nodes[index];

  mutex_init (&node->lock);
  spin_lock_init (&node->list_lock);
  INIT_LIST_HEAD (&node->buffers);
  INIT_DELAYED_WORK (&node->work, deliver);
  adjust (&node->format);
  node->pad.flags = MEDIA_PAD_FL_SINK | MEDIA_PAD_FL_MUST_CONNECT;

  node->queue.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
  node->queue.io_modes = VB2_MMAP;
  node->queue.drv_priv = node;
  node->queue.buf_struct_size = sizeof (struct buffer);
  node->queue.ops = &queue_ops;
  node->queue.mem_ops = &vb2_vmalloc_memops;
  node->queue.timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
  node->queue.lock = &node->lock;

  snprintf (node->video.name, sizeof node->video.name, "capture %u", index);
  node->video.device_caps = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING | V4L2_CAP_IO_MC;
  node->video.v4l2_dev = parent;
  node->video.fops = &file_ops;
  node->video.ioctl_ops = &ioctl_ops;
  node->video.entity.ops = &entity_ops;
  node->video.release = video_device_release_empty;
  node->video.queue = &node->queue;
  node->video.lock = &node->lock;
  video_set_drvdata (&node->video, node);

  if (index == NODE_CONFIG) {
    strscpy (node->video.name, "config");
    node->pad.flags = MEDIA_PAD_FL_SOURCE;
    node->queue.type = V4L2_BUF_TYPE_META_OUTPUT;
    node->video.device_caps ^= V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_META_OUTPUT;
    node->video.vfl_dir = VFL_DIR_TX;
  } else if (index > NODE_IMAGE) {
    strscpy (node->video.name, index == NODE_STATS ? "stats" : "embedded");
    node->queue.type = V4L2_BUF_TYPE_META_CAPTURE;
    node->video.device_caps ^= V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_META_CAPTURE;
  }
  if (index > NODE_IMAGE)
    node->video.entity.ops = NULL;

  int status =
      vb2_queue_init (&node->queue) ?: media_entity_pads_init (&node->video.entity, 1, &node->pad);
  if (!status)
    status = video_register_device (&node->video, VFL_TYPE_VIDEO, -1);
  if (status)
    return status;
  if (index == NODE_CONFIG)
    return media_create_pad_link (&node->video.entity, 0, peer->entity, peer->index, 0);
  return media_create_pad_link (peer->entity, peer->index, &node->video.entity, 0, 0);
}

int
capture_add (
    struct v4l2_device *parent, struct media_pad **feeders, struct v4l2_subdev **the_sources)
{
  int status = 0;

  sources = the_sources;
  for (unsigned int i = 0; !status && i < N_INPUTS; i++)
    status = add_node (parent, i, feeders[i]);
  return status;
}

int
capture_add_front_end (
    struct v4l2_device *parent, struct media_entity *front_end, struct media_pad *first_output)
{
  struct media_pad *peers[N_NODES] = {
    [NODE_IMAGE] = &front_end->pads[FRONT_END_IMAGE],
    [NODE_STATS] = &front_end->pads[FRONT_END_STATS],
    [NODE_CONFIG] = &front_end->pads[FRONT_END_CONFIG],
    [NODE_EMBEDDED] = first_output,
  };
  int status = 0;

  for (unsigned int i = NODE_IMAGE; !status && i < N_NODES; i++)
    status = add_node (parent, i, peers[i]);
  return status;
}

void
capture_remove (void)
{
  for (unsigned int i = 0; i < N_NODES; i++)
    video_unregister_device (&nodes[i].video);
}
