/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "outputpool.h"

#include "memory/image.h"

struct _GstPinholeOutputPool {
  GstPinholePool parent;

  PhOutput *output;
  /* From the config. */
  gboolean suits_device;
  guint size;
  GstAllocationParams parameters;
};

G_DEFINE_FINAL_TYPE (GstPinholeOutputPool, gst_pinhole_output_pool, GST_TYPE_PINHOLE_POOL)

void
ph_output_buffer_fit (GstBuffer *buffer, const PhFormatInfo *format_info)
{
  for (guint i = 0; i < format_info->layout.n_memories; i++) {
    GstMemory *memory = gst_buffer_peek_memory (buffer, i);

    gst_memory_resize (memory, 0, MIN (memory->size, format_info->layout.memories[i].whole));
  }
  ph_image_describe (buffer, format_info);
}

static const char **
get_options (GstBufferPool *pool)
{
  static const char *options[] = { GST_BUFFER_POOL_OPTION_VIDEO_META, NULL };

  return options;
}

static gboolean
describes_format_info (const GstCaps *caps, const PhFormatInfo *format_info)
{
  const GstStructure *structure =
      caps && gst_caps_is_fixed (caps) ? gst_caps_get_structure (caps, 0) : NULL;
  int width = 0;
  int height = 0;

  return structure && gst_structure_get_int (structure, "width", &width) &&
      gst_structure_get_int (structure, "height", &height) && width == format_info->info.width &&
      height == (int) ph_format_info_get_frame_height (format_info) &&
      (ph_packaging_is_drm (format_info->packaging) ||
          g_strcmp0 (gst_structure_get_string (structure, "format"), format_info->pixels->name) ==
              0);
}

static gboolean
set_config (GstBufferPool *pool, GstStructure *config)
{
  GstPinholeOutputPool *self = GST_PINHOLE_OUTPUT_POOL (pool);
  const PhFormatInfo *format_info = ph_output_get_format_info (self->output);
  GstCaps *caps = NULL;

  if (!gst_buffer_pool_config_get_params (config, &caps, &self->size, NULL, NULL) ||
      !describes_format_info (caps, format_info))
    return FALSE;

  gst_allocation_params_init (&self->parameters);
  gst_buffer_pool_config_get_allocator (config, NULL, &self->parameters);
  self->size = MAX (self->size, (guint) format_info->info.size);

  /* DMA_DRM caps give no layout, so they imply the meta. */
  gboolean has_meta = ph_packaging_is_drm (format_info->packaging) ||
      gst_buffer_pool_config_has_option (config, GST_BUFFER_POOL_OPTION_VIDEO_META);

  /* To map several memories at once would merge them into a copy. */
  gboolean needs_no_meta = format_info->has_default_layout && format_info->layout.n_memories == 1 &&
      format_info->format.memories[0].size >= format_info->info.size;

  self->suits_device =
      needs_no_meta || (has_meta && ph_format_info_is_kind (format_info, PH_PIXELS_RAW));
  return GST_BUFFER_POOL_CLASS (gst_pinhole_output_pool_parent_class)->set_config (pool, config);
}

static void
fill_with_ordinary_memory (GstPinholeOutputPool *self, GstBuffer *buffer)
{
  GstVideoMeta *meta = gst_buffer_get_video_meta (buffer);

  if (meta)
    gst_buffer_remove_meta (buffer, &meta->meta);
  gst_buffer_append_memory (buffer, gst_allocator_alloc (NULL, self->size, &self->parameters));
}

static GstFlowReturn
acquire_buffer (GstBufferPool *pool, GstBuffer **buffer, GstBufferPoolAcquireParams *params)
{
  GstPinholeOutputPool *self = GST_PINHOLE_OUTPUT_POOL (pool);
  GstBufferPoolClass *parent = GST_BUFFER_POOL_CLASS (gst_pinhole_output_pool_parent_class);
  const PhFormatInfo *format_info = ph_output_get_format_info (self->output);
  gboolean may_wait = !params || !(params->flags & GST_BUFFER_POOL_ACQUIRE_FLAG_DONTWAIT);
  /* These caps promise a dma-buf, so they wait for one where others take ordinary memory. */
  gboolean is_drm = ph_packaging_is_drm (format_info->packaging);
  GstFlowReturn flow = parent->acquire_buffer (pool, buffer, params);

  if (flow != GST_FLOW_OK)
    return flow;

  flow = self->suits_device
      ? ph_output_lend (self->output, *buffer, !(is_drm && may_wait), &pool->flushing, NULL, NULL)
      : GST_FLOW_EOS;
  if (flow == GST_FLOW_OK) {
    ph_output_buffer_fit (*buffer, format_info);
    if (!ph_format_info_is_kind (format_info, PH_PIXELS_RAW))
      gst_buffer_remove_meta (*buffer, &gst_buffer_get_video_meta (*buffer)->meta);
  } else if (flow == GST_FLOW_FLUSHING || (self->suits_device && !may_wait)) {
    parent->release_buffer (pool, g_steal_pointer (buffer));
    return flow == GST_FLOW_FLUSHING ? flow : GST_FLOW_EOS;
  } else {
    fill_with_ordinary_memory (self, *buffer);
  }
  return GST_FLOW_OK;
}

static void
flush_start (GstBufferPool *pool)
{
  ph_output_wake (GST_PINHOLE_OUTPUT_POOL (pool)->output);
}

static void
finalize (GObject *object)
{
  PhOutput *output = GST_PINHOLE_OUTPUT_POOL (object)->output;

  G_OBJECT_CLASS (gst_pinhole_output_pool_parent_class)->finalize (object);
  ph_output_unref (output);
}

static void
gst_pinhole_output_pool_init (GstPinholeOutputPool *self)
{
}

static void
gst_pinhole_output_pool_class_init (GstPinholeOutputPoolClass *klass)
{
  GstBufferPoolClass *pool_class = GST_BUFFER_POOL_CLASS (klass);

  G_OBJECT_CLASS (klass)->finalize = finalize;
  pool_class->get_options = get_options;
  pool_class->set_config = set_config;
  pool_class->acquire_buffer = acquire_buffer;
  pool_class->flush_start = flush_start;
}

GstBufferPool *
gst_pinhole_output_pool_new (PhOutput *output, GstCaps *caps)
{
  GstPinholeOutputPool *self =
      gst_object_ref_sink (g_object_new (GST_TYPE_PINHOLE_OUTPUT_POOL, NULL));
  GstBufferPool *pool = GST_BUFFER_POOL (self);
  GstStructure *config = gst_buffer_pool_get_config (pool);

  self->output = ph_output_ref (output);
  gst_buffer_pool_config_set_params (
      config, caps, (guint) ph_output_get_format_info (output)->info.size, 0, 0);
  gst_buffer_pool_set_config (pool, config);
  return pool;
}
