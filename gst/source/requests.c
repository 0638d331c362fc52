/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "requests.h"

#include "element/control-values.h"
#include "locked.h"
#include "sys/request.h"

#define MAX_WAITING 1024

typedef struct {
  guint64 id;
  GArray *wishes;
} ControlSet;

struct _PhRequests {
  GMutex lock;
  guint64 last_id;
  gboolean wanted;
  GQueue waiting;

  PhDevice *device;
  ControlSet *queued[PH_MAX_BUFFERS];
};

static void
free_set (gpointer data)
{
  ControlSet *set = data;

  g_array_unref (set->wishes);
  g_free (set);
}

static int
compare_sets (gconstpointer a, gconstpointer b, gpointer unused)
{
  return ((const ControlSet *) a)->id < ((const ControlSet *) b)->id ? -1 : 1;
}

PhRequests *
ph_requests_new (void)
{
  PhRequests *requests = g_new0 (PhRequests, 1);

  g_mutex_init (&requests->lock);
  return requests;
}

void
ph_requests_reset (PhRequests *requests)
{
  ph_requests_detach (requests);

  PH_LOCKED (&requests->lock);
  g_queue_clear_full (&requests->waiting, free_set);
  requests->wanted = FALSE;
}

void
ph_requests_free (PhRequests *requests)
{
  ph_requests_reset (requests);
  g_mutex_clear (&requests->lock);
  g_free (requests);
}

guint64
ph_requests_add (PhRequests *requests, GArray *wishes)
{
  PH_LOCKED (&requests->lock);

  if (requests->waiting.length >= MAX_WAITING) {
    g_array_unref (wishes);
    return 0;
  }

  ControlSet set = { ++requests->last_id, wishes };
  g_queue_push_tail (&requests->waiting, g_memdup2 (&set, sizeof set));
  requests->wanted = TRUE;
  return set.id;
}

gboolean
ph_requests_are_wanted (PhRequests *requests)
{
  PH_LOCKED (&requests->lock);

  return requests->wanted;
}

static void
fill_request (guint index, int request, gpointer data)
{
  PhRequests *requests = data;
  PH_LOCKED (&requests->lock);

  /* A set is here still if its buffer was refused. */
  if (!requests->queued[index])
    requests->queued[index] = g_queue_pop_head (&requests->waiting);

  const ControlSet *set = requests->queued[index];
  for (guint i = 0; set && i < set->wishes->len; i++) {
    const PhWish *wish = &g_array_index (set->wishes, PhWish, i);

    ph_control_set (requests->device, &wish->control, wish->value, request);
  }
}

gboolean
ph_requests_attach (PhRequests *requests, PhDevice *device, PhQueue *queue, GError **error)
{
  PH_LOCKED (&requests->lock);

  if (!requests->wanted)
    return TRUE;
  requests->device = ph_device_ref (device);
  return ph_queue_use_requests (queue, fill_request, requests, error);
}

void
ph_requests_detach (PhRequests *requests)
{
  PH_LOCKED (&requests->lock);

  for (guint i = 0; i < PH_MAX_BUFFERS; i++) {
    if (requests->queued[i])
      g_queue_insert_sorted (
          &requests->waiting, g_steal_pointer (&requests->queued[i]), compare_sets, NULL);
  }
  g_clear_pointer (&requests->device, ph_device_unref);
}

GstStructure *
ph_requests_collect (PhRequests *requests, const PhFrame *frame, guint64 *id)
{
  if (frame->request_fd < 0)
    return NULL;

  PH_LOCKED (&requests->lock);
  ControlSet *set = g_steal_pointer (&requests->queued[frame->index]);

  if (!set)
    return NULL;

  ph_request_await (frame->request_fd);
  GstStructure *applied = gst_structure_new_empty ("controls");
  for (guint i = 0; i < set->wishes->len; i++) {
    const PhControl *control = &g_array_index (set->wishes, PhWish, i).control;
    g_autoptr (GVariant) value = ph_control_get (requests->device, control, frame->request_fd);

    if (value)
      ph_structure_set_control (applied, control->key, control, value);
  }
  *id = set->id;
  free_set (set);
  return applied;
}
