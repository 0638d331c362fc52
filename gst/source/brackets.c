/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "brackets.h"

#include "locked.h"
#include "sys/request.h"

#define MAX_WAITING 1024

typedef struct {
  guint64 id;
  GArray *wishes;
} Bracket;

struct _PhBrackets {
  GMutex lock;
  guint64 last_id;
  gboolean wanted;
  GQueue waiting;

  PhDevice *device;
  Bracket *queued[PH_MAX_BUFFERS];
};

static void
free_bracket (gpointer data)
{
  Bracket *bracket = data;

  g_array_unref (bracket->wishes);
  g_free (bracket);
}

static int
compare_brackets (gconstpointer a, gconstpointer b, gpointer unused)
{
  return ((const Bracket *) a)->id < ((const Bracket *) b)->id ? -1 : 1;
}

PhBrackets *
ph_brackets_new (void)
{
  PhBrackets *brackets = g_new0 (PhBrackets, 1);

  g_mutex_init (&brackets->lock);
  return brackets;
}

void
ph_brackets_reset (PhBrackets *brackets)
{
  ph_brackets_detach (brackets);

  PH_LOCKED (&brackets->lock);
  g_queue_clear_full (&brackets->waiting, free_bracket);
  brackets->wanted = FALSE;
}

void
ph_brackets_free (PhBrackets *brackets)
{
  ph_brackets_reset (brackets);
  g_mutex_clear (&brackets->lock);
  g_free (brackets);
}

guint64
ph_brackets_add (PhBrackets *brackets, GArray *wishes)
{
  PH_LOCKED (&brackets->lock);

  if (brackets->waiting.length >= MAX_WAITING) {
    g_array_unref (wishes);
    return 0;
  }

  Bracket bracket = { ++brackets->last_id, wishes };
  g_queue_push_tail (&brackets->waiting, g_memdup2 (&bracket, sizeof bracket));
  brackets->wanted = TRUE;
  return bracket.id;
}

gboolean
ph_brackets_are_wanted (PhBrackets *brackets)
{
  PH_LOCKED (&brackets->lock);

  return brackets->wanted;
}

static void
fill_request (guint index, int request, gpointer data)
{
  PhBrackets *brackets = data;
  PH_LOCKED (&brackets->lock);

  /* A set is here still if its buffer was refused. */
  if (!brackets->queued[index])
    brackets->queued[index] = g_queue_pop_head (&brackets->waiting);

  const Bracket *bracket = brackets->queued[index];
  for (guint i = 0; bracket && i < bracket->wishes->len; i++) {
    const PhWish *wish = &g_array_index (bracket->wishes, PhWish, i);

    ph_control_set (brackets->device, &wish->control, wish->value, request);
  }
}

gboolean
ph_brackets_attach (PhBrackets *brackets, PhDevice *device, PhQueue *queue, GError **error)
{
  PH_LOCKED (&brackets->lock);

  if (!brackets->wanted)
    return TRUE;
  brackets->device = ph_device_ref (device);
  return ph_queue_use_requests (queue, fill_request, brackets, error);
}

void
ph_brackets_detach (PhBrackets *brackets)
{
  PH_LOCKED (&brackets->lock);

  for (guint i = 0; i < PH_MAX_BUFFERS; i++) {
    if (brackets->queued[i])
      g_queue_insert_sorted (
          &brackets->waiting, g_steal_pointer (&brackets->queued[i]), compare_brackets, NULL);
  }
  g_clear_pointer (&brackets->device, ph_device_unref);
}

GstStructure *
ph_brackets_collect (PhBrackets *brackets, const PhFrame *frame, guint64 *id)
{
  if (frame->request_fd < 0)
    return NULL;

  PH_LOCKED (&brackets->lock);
  Bracket *bracket = g_steal_pointer (&brackets->queued[frame->index]);

  if (!bracket)
    return NULL;

  ph_request_await (frame->request_fd);
  GstStructure *applied = gst_structure_new_empty ("controls");
  for (guint i = 0; i < bracket->wishes->len; i++) {
    const PhControl *control = &g_array_index (bracket->wishes, PhWish, i).control;
    g_autoptr (GVariant) value = ph_control_get (brackets->device, control, frame->request_fd);

    if (value)
      ph_structure_set_control (applied, control->key, control, value);
  }
  *id = bracket->id;
  free_bracket (bracket);
  return applied;
}
