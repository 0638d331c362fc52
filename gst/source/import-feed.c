/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames captured straight into buffers of downstream's pool. */
#include "feed.h"

#include "caps/apply.h"
#include "memory/bank.h"
#include "memory/imports.h"

#include <glib/gi18n-lib.h>

typedef struct {
  PhFeed feed;
  PhShape shape;
  guint32 memory;
  GstBufferPool *pool;
  PhQueue *queue;
  PhImports imports;
  guint depth; /* how many the device should have */
} ImportFeed;

/* A pool keeps a buffer at the size of its last payload, or resets it to that of its config. */
static void
open_up (GstBuffer *buffer)
{
  for (guint i = 0; i < gst_buffer_n_memory (buffer); i++) {
    GstMemory *memory = gst_buffer_peek_memory (buffer, i);

    memory->size = memory->maxsize - memory->offset;
  }
}

static GstBuffer *
try_to_acquire (ImportFeed *self)
{
  GstBufferPoolAcquireParams params = { .flags = GST_BUFFER_POOL_ACQUIRE_FLAG_DONTWAIT };
  GstBuffer *buffer = NULL;

  return gst_buffer_pool_acquire_buffer (self->pool, &buffer, &params) == GST_FLOW_OK ? buffer
                                                                                      : NULL;
}

static gboolean
check (ImportFeed *self, GstBuffer *buffer, GError **error)
{
  const char *obstacle = buffer ? ph_imports_check (buffer, &self->shape, self->memory) : "empty";
  gsize size = 0;

  if (!obstacle)
    return TRUE;
  if (buffer)
    gst_buffer_get_sizes (buffer, NULL, &size);
  return ph_fail (error, PH_ERROR_UNSUPPORTED,
      _ ("%s cannot import downstream's buffers (%s): it needs %u bytes with rows of %u, and they "
         "have %zu bytes."),
      self->feed.handle->path, obstacle, self->shape.format.memories[0].size,
      self->shape.format.memories[0].stride, size);
}

static gboolean
refill (PhFeed *feed, gboolean *hungry, GError **error)
{
  ImportFeed *self = (ImportFeed *) feed;

  while (ph_queue_count_queued (self->queue) < self->depth) {
    g_autoptr (GstBuffer) buffer = try_to_acquire (self);
    PhFrame frame = { 0 };

    if (!buffer) {
      *hungry = ph_queue_count_queued (self->queue) < PH_FEED_RESERVE;
      break;
    }
    if (!check (self, buffer, error) ||
        !ph_imports_put (
            &self->imports, self->queue, &self->shape, self->memory, buffer, &frame, error))
      return FALSE;
  }
  feed->buffers = ph_queue_get_length (self->queue);
  return TRUE;
}

static gboolean
start (PhFeed *feed, GError **error)
{
  gboolean hungry = FALSE;

  return refill (feed, &hungry, error) && ph_queue_start (((ImportFeed *) feed)->queue, error);
}

static PhTake
take (PhFeed *feed, PhTaken *taken, GError **error)
{
  ImportFeed *self = (ImportFeed *) feed;
  PhTake result = ph_queue_take (self->queue, &taken->frame, error);

  if (result != PH_TAKE_FRAME)
    return result;

  taken->buffer = ph_imports_take (&self->imports, taken->frame.index);
  taken->is_imported = TRUE;
  open_up (taken->buffer);
  return PH_TAKE_FRAME;
}

static void
free_feed (PhFeed *feed)
{
  ImportFeed *self = (ImportFeed *) feed;

  g_clear_pointer (&self->queue, ph_queue_free);
  ph_imports_clear (&self->imports);
  gst_buffer_pool_set_active (self->pool, FALSE);
  gst_object_unref (self->pool);
  ph_device_unref (feed->handle);
  g_free (self);
}

static gboolean
configure_pool (ImportFeed *self, GstQuery *allocation, guint count, GError **error)
{
  const char *path = self->feed.handle->path;
  GstCaps *caps = NULL;
  guint size = 0;
  guint held = 0;
  guint most = 0;
  guint needed = 0;

  gst_query_parse_allocation (allocation, &caps, NULL);
  gst_query_parse_nth_allocation_pool (allocation, 0, NULL, &size, &held, &most);
  for (guint i = 0; i < self->shape.format.n_memories; i++)
    needed += self->shape.format.memories[i].size;

  if (most != 0 && most < held + PH_FEED_RESERVE)
    return ph_fail (error, PH_ERROR_UNSUPPORTED,
        _ ("%s cannot import from downstream's pool, which has %u buffers where %u are needed."),
        path, most, held + PH_FEED_RESERVE);
  self->depth = most != 0 ? MIN (count, most - held) : count;

  GstStructure *config = gst_buffer_pool_get_config (self->pool);
  gst_buffer_pool_config_set_params (config, caps, MAX (size, needed), held + self->depth, most);
  if (gst_query_find_allocation_meta (allocation, GST_VIDEO_META_API_TYPE, NULL))
    gst_buffer_pool_config_add_option (config, GST_BUFFER_POOL_OPTION_VIDEO_META);

  /* A pool that has adjusted the config takes it at the second asking. */
  if (!gst_buffer_pool_is_active (self->pool) &&
      !gst_buffer_pool_set_config (self->pool, g_steal_pointer (&config)))
    gst_buffer_pool_set_config (self->pool, gst_buffer_pool_get_config (self->pool));
  gst_clear_structure (&config);

  return gst_buffer_pool_set_active (self->pool, TRUE) ||
      ph_fail (error, PH_ERROR_UNSUPPORTED,
          _ ("%s cannot import from downstream's pool, which will not start."), path);
}

static gboolean
set_up (ImportFeed *self, PhShape *shape, guint count, GstQuery *allocation, GError **error)
{
  PhDevice *device = self->feed.handle;

  if (!configure_pool (self, allocation, count, error))
    return FALSE;

  g_autoptr (GstBuffer) sample = try_to_acquire (self);
  if (sample && ph_shape_adopt_strides (shape, device, sample))
    self->shape = *shape;
  if (!check (self, sample, error))
    return FALSE;

  self->queue = ph_queue_new (device, self->memory, &shape->format, self->depth, error);
  if (!self->queue)
    return FALSE;
  self->depth = self->feed.buffers = ph_queue_get_length (self->queue);
  return TRUE;
}

PhFeed *
ph_import_feed_new (PhDevice *device, PhIoMode mode, PhShape *shape, guint count,
    GstQuery *allocation, PhBrackets *brackets, GError **error)
{
  static const PhFeedClass klass = {
    .start = start,
    .refill = refill,
    .take = take,
    .free = free_feed,
  };
  ImportFeed *self = g_new0 (ImportFeed, 1);

  self->feed = (PhFeed){ &klass, ph_device_ref (device), ph_io_mode_get_nick (mode), 0, TRUE };
  self->shape = *shape;
  self->memory = ph_io_mode_get_memory (mode);
  gst_query_parse_nth_allocation_pool (allocation, 0, &self->pool, NULL, NULL, NULL);

  if (set_up (self, shape, count, allocation, error) &&
      ph_brackets_attach (brackets, device, self->queue, error))
    return &self->feed;
  free_feed (&self->feed);
  return NULL;
}
