/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sources.h"

#include "node.h"

#include <gst/base/gstpushsrc.h>
#include <gst/video/video.h>

#define DRAWN_FRAMES 12

static void (*frame_callback) (void);

static void
describe (GstElementClass *klass)
{
  static GstStaticPadTemplate pad =
      GST_STATIC_PAD_TEMPLATE ("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS ("video/x-raw"));

  gst_element_class_set_static_metadata (klass, "Bench", "Source", "Bench", "The Pinhole project");
  gst_element_class_add_static_pad_template (klass, &pad);
}

G_DECLARE_FINAL_TYPE (IdleSrc, idle_src, BENCH, IDLE_SRC, GstPushSrc)

struct _IdleSrc {
  GstPushSrc parent;
  guint64 count;
};

G_DEFINE_FINAL_TYPE (IdleSrc, idle_src, GST_TYPE_PUSH_SRC)

static G_DEFINE_QUARK (drawn, drawn)

static gboolean
set_caps (GstBaseSrc *source, GstCaps *caps)
{
  GstVideoInfo info;

  gst_video_info_from_caps (&info, caps);
  gst_base_src_set_blocksize (source, (guint) info.size);
  return TRUE;
}

/* With no pool from downstream, one of our own keeps allocation out of the figures. */
static gboolean
decide_allocation (GstBaseSrc *source, GstQuery *query)
{
  if (gst_query_get_n_allocation_pools (query) == 0 &&
      gst_query_get_n_allocation_params (query) == 0)
    gst_query_add_allocation_pool (query, NULL, gst_base_src_get_blocksize (source), 0, 0);
  return GST_BASE_SRC_CLASS (idle_src_parent_class)->decide_allocation (source, query);
}

static void
draw (GstMemory *memory, const char *name)
{
  /* Pure green in YUY2, as BT.709 has it. */
  guint32 flat = g_str_equal (name, "green") ? 0x1aad2aad : 0xff808080;
  gboolean is_ramp = g_str_equal (name, "ramp");
  GstMapInfo map;

  if (!gst_memory_map (memory, &map, GST_MAP_WRITE))
    return;
  for (guint32 i = 0; i < map.size / 4; i++)
    ((guint32 *) (void *) map.data)[i] = is_ramp ? (1 + i % 254) << 24 | (i & 0xffffff) : flat;
  gst_memory_unmap (memory, &map);
  gst_mini_object_set_qdata (GST_MINI_OBJECT (memory), drawn_quark (), memory, NULL);
}

static GstFlowReturn
fill (GstPushSrc *source, GstBuffer *buffer)
{
  GstMemory *memory = gst_buffer_peek_memory (buffer, 0);

  /* shmsink gives new memory for every frame. */
  if (!gst_mini_object_get_qdata (GST_MINI_OBJECT (memory), drawn_quark ()) &&
      BENCH_IDLE_SRC (source)->count < DRAWN_FRAMES)
    draw (memory, GST_OBJECT_NAME (source));
  /* pinholeosdsink leaves out a picture that is on the screen already. */
  if (g_str_equal (GST_OBJECT_NAME (source), "ramp"))
    gst_buffer_memset (buffer, 0, (guint8) BENCH_IDLE_SRC (source)->count, 1);
  /* On a fixed beat, so that two of these stay in step. */
  g_usleep (FRAME_MICROSECONDS - g_get_monotonic_time () % FRAME_MICROSECONDS);
  GST_BUFFER_PTS (buffer) = BENCH_IDLE_SRC (source)->count++ * FRAME_MICROSECONDS * GST_USECOND;
  GST_BUFFER_DURATION (buffer) = FRAME_MICROSECONDS * GST_USECOND;
  if (!g_str_equal (GST_OBJECT_NAME (source), "ramp"))
    frame_callback ();
  return GST_FLOW_OK;
}

static void
idle_src_init (IdleSrc *self)
{
  gst_base_src_set_format (GST_BASE_SRC (self), GST_FORMAT_TIME);
}

static void
idle_src_class_init (IdleSrcClass *klass)
{
  describe (GST_ELEMENT_CLASS (klass));
  GST_BASE_SRC_CLASS (klass)->set_caps = set_caps;
  GST_BASE_SRC_CLASS (klass)->decide_allocation = decide_allocation;
  GST_PUSH_SRC_CLASS (klass)->fill = fill;
}

G_DECLARE_FINAL_TYPE (FloorSrc, floor_src, BENCH, FLOOR_SRC, GstPushSrc)

struct _FloorSrc {
  GstPushSrc parent;
  Node node;
  GstBuffer *buffers[2];
  guint count;
};

G_DEFINE_FINAL_TYPE (FloorSrc, floor_src, GST_TYPE_PUSH_SRC)

/* Two buffers take turns, since appsink keeps the last. */
static GstFlowReturn
create (GstPushSrc *source, GstBuffer **buffer)
{
  FloorSrc *self = BENCH_FLOOR_SRC (source);

  node_cycle (&self->node);
  *buffer = gst_buffer_ref (self->buffers[self->count++ % 2]);
  return GST_FLOW_OK;
}

static void
floor_src_init (FloorSrc *self)
{
  gst_base_src_set_format (GST_BASE_SRC (self), GST_FORMAT_TIME);
  gst_base_src_set_live (GST_BASE_SRC (self), TRUE);
  self->node = node_open ("/dev/video0", V4L2_BUF_TYPE_VIDEO_CAPTURE, NODE_FULL_HD);
  node_start (&self->node, NODE_BUFFERS);
  for (guint i = 0; i < G_N_ELEMENTS (self->buffers); i++)
    self->buffers[i] = gst_buffer_new_allocate (NULL, 1, NULL);
}

static void
floor_src_class_init (FloorSrcClass *klass)
{
  describe (GST_ELEMENT_CLASS (klass));
  GST_PUSH_SRC_CLASS (klass)->create = create;
}

void
sources_register (void (*on_frame) (void))
{
  frame_callback = on_frame;
  gst_element_register (NULL, "idlesrc", GST_RANK_NONE, idle_src_get_type ());
  gst_element_register (NULL, "floorsrc", GST_RANK_NONE, floor_src_get_type ());
}
