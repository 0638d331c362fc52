/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames captured straight into buffers of downstream's pool. */
#include "io.h"

#include "caps/apply.h"
#include "memory/allocator.h"
#include "memory/imports.h"

#include <glib/gi18n-lib.h>

typedef struct {
  PhIo io;
  PhFormatInfo format_info;
  guint32 memory;
  GstBufferPool *pool;
  PhQueue *queue;
  PhImports imports;
  guint depth; /* how many the device should have */
} ImportIo;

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
try_to_acquire (ImportIo *self)
{
  GstBufferPoolAcquireParams params = { .flags = GST_BUFFER_POOL_ACQUIRE_FLAG_DONTWAIT };
  GstBuffer *buffer = NULL;

  return gst_buffer_pool_acquire_buffer (self->pool, &buffer, &params) == GST_FLOW_OK ? buffer
                                                                                      : NULL;
}

static gboolean
check (ImportIo *self, GstBuffer *buffer, GError **error)
{
  const char *obstacle =
      buffer ? ph_imports_check (buffer, &self->format_info, self->memory) : "empty";
  gsize size = 0;

  if (!obstacle)
    return TRUE;
  if (buffer)
    gst_buffer_get_sizes (buffer, NULL, &size);
  return ph_fail (error, PH_ERROR_UNSUPPORTED,
      _ ("%s cannot import downstream's buffers (%s): it needs %u bytes with rows of %u, and they "
         "have %zu bytes."),
      self->io.handle->path, obstacle, self->format_info.format.memories[0].size,
      self->format_info.format.memories[0].stride, size);
}

static gboolean
refill (PhIo *io, gboolean *hungry, GError **error)
{
  ImportIo *self = (ImportIo *) io;

  while (ph_queue_count_queued (self->queue) < self->depth) {
    g_autoptr (GstBuffer) buffer = try_to_acquire (self);
    PhFrame frame = { 0 };

    if (!buffer) {
      *hungry = ph_queue_count_queued (self->queue) < PH_IO_RESERVE;
      break;
    }
    if (!check (self, buffer, error) ||
        !ph_imports_put (
            &self->imports, self->queue, &self->format_info, self->memory, buffer, &frame, error))
      return FALSE;
  }
  io->buffers = ph_queue_get_length (self->queue);
  return TRUE;
}

static gboolean
start (PhIo *io, GError **error)
{
  gboolean hungry = FALSE;

  return refill (io, &hungry, error) && ph_queue_start (((ImportIo *) io)->queue, error);
}

static PhTake
take (PhIo *io, PhTaken *taken, GError **error)
{
  ImportIo *self = (ImportIo *) io;
  PhTake result = ph_queue_take (self->queue, &taken->frame, error);

  if (result != PH_TAKE_FRAME)
    return result;

  taken->buffer = ph_imports_take (&self->imports, taken->frame.index);
  taken->is_imported = TRUE;
  open_up (taken->buffer);
  return PH_TAKE_FRAME;
}

static void
free_io (PhIo *io)
{
  ImportIo *self = (ImportIo *) io;

  g_clear_pointer (&self->queue, ph_queue_free);
  ph_imports_clear (&self->imports);
  gst_buffer_pool_set_active (self->pool, FALSE);
  gst_object_unref (self->pool);
  ph_device_unref (io->handle);
  g_free (self);
}

static gboolean
configure_pool (ImportIo *self, GstQuery *allocation, guint count, GError **error)
{
  const char *path = self->io.handle->path;
  GstCaps *caps = NULL;
  guint size = 0;
  guint held = 0;
  guint most = 0;
  guint needed = 0;

  gst_query_parse_allocation (allocation, &caps, NULL);
  gst_query_parse_nth_allocation_pool (allocation, 0, NULL, &size, &held, &most);
  for (guint i = 0; i < self->format_info.format.n_memories; i++)
    needed += self->format_info.format.memories[i].size;

  if (most != 0 && most < held + PH_IO_RESERVE)
    return ph_fail (error, PH_ERROR_UNSUPPORTED,
        _ ("%s cannot import from downstream's pool, which has %u buffers where %u are needed."),
        path, most, held + PH_IO_RESERVE);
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
set_up (
    ImportIo *self, PhFormatInfo *format_info, guint count, GstQuery *allocation, GError **error)
{
  PhDevice *device = self->io.handle;

  if (!configure_pool (self, allocation, count, error))
    return FALSE;

  g_autoptr (GstBuffer) sample = try_to_acquire (self);
  if (sample && ph_format_info_adopt_strides (format_info, device, sample))
    self->format_info = *format_info;
  if (!check (self, sample, error))
    return FALSE;

  self->queue = ph_queue_new (device, self->memory, &format_info->format, self->depth, error);
  if (!self->queue)
    return FALSE;
  self->depth = self->io.buffers = ph_queue_get_length (self->queue);
  return TRUE;
}

PhIo *
ph_io_new_import (PhDevice *device, PhIoMode mode, PhFormatInfo *format_info, guint count,
    GstQuery *allocation, PhRequests *requests, GError **error)
{
  static const PhIoClass klass = {
    .start = start,
    .refill = refill,
    .take = take,
    .free = free_io,
  };
  ImportIo *self = g_new0 (ImportIo, 1);

  self->io = (PhIo){ &klass, ph_device_ref (device), ph_io_mode_get_nick (mode), 0, TRUE };
  self->format_info = *format_info;
  self->memory = ph_io_mode_get_memory (mode);
  gst_query_parse_nth_allocation_pool (allocation, 0, &self->pool, NULL, NULL, NULL);

  if (set_up (self, format_info, count, allocation, error) &&
      ph_requests_attach (requests, device, self->queue, error))
    return &self->io;
  free_io (&self->io);
  return NULL;
}
