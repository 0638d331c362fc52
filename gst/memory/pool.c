/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pool.h"

/* GstBufferPool's own list costs system calls for each buffer, so this has another. */
typedef struct {
  GMutex lock;
  GPtrArray *spare;
} GstPinholePoolPrivate;

G_DEFINE_TYPE_WITH_PRIVATE (GstPinholePool, gst_pinhole_pool, GST_TYPE_BUFFER_POOL)

static GstPinholePoolPrivate *
get_private (GstBufferPool *pool)
{
  return gst_pinhole_pool_get_instance_private ((GstPinholePool *) pool);
}

static gboolean
start (GstBufferPool *pool)
{
  return TRUE;
}

static gboolean
stop (GstBufferPool *pool)
{
  GstPinholePoolPrivate *private = get_private (pool);

  g_mutex_lock (&private->lock);
  g_ptr_array_set_size (private->spare, 0);
  g_mutex_unlock (&private->lock);
  return TRUE;
}

static GstFlowReturn
acquire_buffer (GstBufferPool *pool, GstBuffer **buffer, GstBufferPoolAcquireParams *params)
{
  GstPinholePoolPrivate *private = get_private (pool);

  if (GST_BUFFER_POOL_IS_FLUSHING (pool))
    return GST_FLOW_FLUSHING;

  g_mutex_lock (&private->lock);
  *buffer = private->spare->len > 0
      ? g_ptr_array_steal_index_fast (private->spare, private->spare->len - 1)
      : gst_buffer_new ();
  g_mutex_unlock (&private->lock);
  return GST_FLOW_OK;
}

static void
reset_buffer (GstBufferPool *pool, GstBuffer *buffer)
{
  gst_buffer_remove_all_memory (buffer);
  GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_TAG_MEMORY);
  GST_BUFFER_POOL_CLASS (gst_pinhole_pool_parent_class)->reset_buffer (pool, buffer);
  GST_BUFFER_FLAGS (buffer) = 0;
}

static void
release_buffer (GstBufferPool *pool, GstBuffer *buffer)
{
  GstPinholePoolPrivate *private = get_private (pool);

  g_mutex_lock (&private->lock);
  g_ptr_array_add (private->spare, buffer);
  g_mutex_unlock (&private->lock);
}

static void
finalize (GObject *object)
{
  GstPinholePoolPrivate *private = get_private (GST_BUFFER_POOL (object));

  /* Before 1.24 the parent does this last of all, when the list is gone. */
  gst_buffer_pool_set_active (GST_BUFFER_POOL (object), FALSE);
  g_ptr_array_unref (private->spare);
  g_mutex_clear (&private->lock);
  G_OBJECT_CLASS (gst_pinhole_pool_parent_class)->finalize (object);
}

static void
gst_pinhole_pool_init (GstPinholePool *self)
{
  GstPinholePoolPrivate *private = gst_pinhole_pool_get_instance_private (self);

  g_mutex_init (&private->lock);
  private->spare = g_ptr_array_new_with_free_func ((GDestroyNotify) gst_mini_object_unref);
}

static void
gst_pinhole_pool_class_init (GstPinholePoolClass *klass)
{
  GstBufferPoolClass *pool_class = GST_BUFFER_POOL_CLASS (klass);

  G_OBJECT_CLASS (klass)->finalize = finalize;
  pool_class->start = start;
  pool_class->stop = stop;
  pool_class->acquire_buffer = acquire_buffer;
  pool_class->reset_buffer = reset_buffer;
  pool_class->release_buffer = release_buffer;
}

GstBufferPool *
gst_pinhole_pool_new (void)
{
  GstBufferPool *pool = gst_object_ref_sink (g_object_new (GST_TYPE_PINHOLE_POOL, NULL));

  gst_buffer_pool_set_config (pool, gst_buffer_pool_get_config (pool));
  gst_buffer_pool_set_active (pool, TRUE);
  return pool;
}

GstBuffer *
gst_pinhole_pool_wrap (GstBufferPool *pool, PhMemoryGroups *groups, guint index)
{
  GstBuffer *buffer = NULL;

  /* A buffer's user can reach the pool and deactivate it. */
  if (gst_buffer_pool_acquire_buffer (pool, &buffer, NULL) != GST_FLOW_OK)
    buffer = gst_buffer_new ();
  ph_memory_groups_lend (groups, index, buffer);
  return buffer;
}

void
gst_pinhole_pool_release (GstBufferPool *pool)
{
  gst_buffer_pool_set_active (pool, FALSE);
  gst_object_unref (pool);
}

void
gst_pinhole_pool_keep_meta (GstBuffer *buffer, GstMeta *meta)
{
  if (buffer->pool && GST_IS_PINHOLE_POOL (buffer->pool))
    GST_META_FLAG_SET (meta, GST_META_FLAG_POOLED);
}
