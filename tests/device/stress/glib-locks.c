/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* GLib builds its locks and reference counts on futexes and atomics that ThreadSanitizer does not
 * see, as the library is not instrumented. These wrappers tell it what each one orders. */
#include <glib.h>

#ifdef __SANITIZE_THREAD__
#include <dlfcn.h>
#include <gst/gst.h>
#include <sanitizer/tsan_interface.h>

#define REAL(name) ((__typeof__ (&(name))) find (#name, &real))

static void *
find (const char *name, void **cache)
{
  if (!__atomic_load_n (cache, __ATOMIC_RELAXED))
    __atomic_store_n (cache, dlsym (RTLD_NEXT, name), __ATOMIC_RELAXED);
  return __atomic_load_n (cache, __ATOMIC_RELAXED);
}

#define WRAP_LOCK(lock, unlock, Type)                                                              \
  void (lock) (Type * mutex)                                                                       \
  {                                                                                                \
    static void *real;                                                                             \
    REAL (lock) (mutex);                                                                           \
    __tsan_acquire (mutex);                                                                        \
  }                                                                                                \
  void (unlock) (Type * mutex)                                                                     \
  {                                                                                                \
    static void *real;                                                                             \
    __tsan_release (mutex);                                                                        \
    REAL (unlock) (mutex);                                                                         \
  }

WRAP_LOCK (g_mutex_lock, g_mutex_unlock, GMutex)

void
g_cond_wait (GCond *cond, GMutex *mutex)
{
  static void *real;

  __tsan_release (mutex);
  REAL (g_cond_wait) (cond, mutex);
  __tsan_acquire (mutex);
}

gboolean
g_cond_wait_until (GCond *cond, GMutex *mutex, gint64 end_time)
{
  static void *real;

  __tsan_release (mutex);
  gboolean signalled = REAL (g_cond_wait_until) (cond, mutex, end_time);
  __tsan_acquire (mutex);
  return signalled;
}

/* Whoever drops the last reference comes after all the others. */
static __thread GDestroyNotify pending_clear;

static void
clear_after_the_others (gpointer block)
{
  __tsan_acquire (block);
  if (pending_clear)
    pending_clear (block);
}

void
g_atomic_rc_box_release_full (gpointer mem_block, GDestroyNotify clear_func)
{
  static void *real;

  __tsan_release (mem_block);
  pending_clear = clear_func;
  REAL (g_atomic_rc_box_release_full) (mem_block, clear_after_the_others);
}

void
gst_mini_object_unref (GstMiniObject *mini_object)
{
  static void *real;

  __tsan_release (mini_object);
  if (__atomic_load_n (&mini_object->refcount, __ATOMIC_RELAXED) == 1)
    __tsan_acquire (mini_object);
  REAL (gst_mini_object_unref) (mini_object);
}

void
g_async_queue_push (GAsyncQueue *queue, gpointer data)
{
  static void *real;

  __tsan_release (queue);
  REAL (g_async_queue_push) (queue, data);
}

gpointer
g_async_queue_timeout_pop (GAsyncQueue *queue, guint64 timeout)
{
  static void *real;
  gpointer data = REAL (g_async_queue_timeout_pop) (queue, timeout);

  __tsan_acquire (queue);
  return data;
}

/* What the libraries do to their own memory is theirs to answer for. */
const char *__tsan_default_options (void);

const char *
__tsan_default_options (void)
{
  return "ignore_noninstrumented_modules=1:ignore_interceptors_accesses=1:detect_deadlocks=0";
}
#endif
