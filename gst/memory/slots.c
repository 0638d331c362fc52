/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "slots.h"

typedef struct {
  PhSlots *owner;
  guint index;
  guint count;
  GstMemory *memories[PH_MAX_PLANES];
  PhPlane planes[PH_MAX_PLANES];

  int memories_out; /* atomic */
  gboolean lent;
} Slot;

/* Reference counted: by its owner, and by each slot that is lent. */
struct _PhSlots {
  GMutex lock;
  Slot *slots[PH_MAX_SLOTS];
  guint lent;
  gboolean retired;

  PhSlotReturned returned;
  gpointer data;
  GDestroyNotify finished;
};

static G_DEFINE_QUARK (PinholeSlot, slot)

PhSlots *
ph_slots_new (PhSlotReturned returned, gpointer data, GDestroyNotify finished)
{
  PhSlots *slots = g_atomic_rc_box_new0 (PhSlots);

  g_mutex_init (&slots->lock);
  slots->returned = returned;
  slots->data = data;
  slots->finished = finished;
  return slots;
}

PhSlots *
ph_slots_ref (PhSlots *slots)
{
  return g_atomic_rc_box_acquire (slots);
}

static void
clear_slots (gpointer data)
{
  PhSlots *slots = data;

  if (slots->finished)
    slots->finished (slots->data);
  g_mutex_clear (&slots->lock);
}

void
ph_slots_unref (PhSlots *slots)
{
  g_atomic_rc_box_release_full (slots, clear_slots);
}

GMutex *
ph_slots_get_lock (PhSlots *slots)
{
  return &slots->lock;
}

void
ph_slots_clear (PhSlots *slots, guint index)
{
  Slot *slot = slots->slots[index];

  if (!slot || slot->lent)
    return;

  for (guint i = 0; i < slot->count; i++) {
    GST_MINI_OBJECT_CAST (slot->memories[i])->dispose = NULL;
    gst_memory_unref (slot->memories[i]);
  }
  g_clear_pointer (&slots->slots[index], g_free);
}

void
ph_slots_retire (PhSlots *slots)
{
  g_mutex_lock (&slots->lock);
  slots->retired = TRUE;
  for (guint i = 0; i < PH_MAX_SLOTS; i++)
    ph_slots_clear (slots, i);
  g_mutex_unlock (&slots->lock);
}

/* Runs in place of freeing a lent memory, and keeps it for the slot's next turn. */
static gboolean
take_back (GstMiniObject *memory)
{
  Slot *slot = gst_mini_object_get_qdata (memory, slot_quark ());

  gst_mini_object_ref (memory);
  if (!g_atomic_int_dec_and_test (&slot->memories_out))
    return FALSE;

  PhSlots *slots = slot->owner;
  guint index = slot->index;

  g_mutex_lock (&slots->lock);
  slot->lent = FALSE;
  slots->lent--;
  if (slots->retired)
    ph_slots_clear (slots, index);
  if (!slots->retired || slots->finished)
    slots->returned (index, slots->data);
  g_mutex_unlock (&slots->lock);
  ph_slots_unref (slots);
  return FALSE;
}

void
ph_slots_set (
    PhSlots *slots, guint index, GstMemory *const *memories, const PhPlane *planes, guint count)
{
  Slot *slot = g_new0 (Slot, 1);

  *slot = (Slot){ .owner = slots, .index = index, .count = count };
  for (guint i = 0; i < count; i++) {
    slot->memories[i] = memories[i];
    slot->planes[i] = planes[i];
    gst_mini_object_set_qdata (GST_MINI_OBJECT_CAST (memories[i]), slot_quark (), slot, NULL);
    GST_MINI_OBJECT_CAST (memories[i])->dispose = take_back;
  }
  ph_slots_clear (slots, index);
  slots->slots[index] = slot;
}

gboolean
ph_slots_has (const PhSlots *slots, guint index)
{
  return slots->slots[index] != NULL;
}

void
ph_slots_describe (const PhSlots *slots, guint index, PhFrame *frame)
{
  const Slot *slot = slots->slots[index];

  frame->index = index;
  frame->n_planes = slot->count;
  for (guint i = 0; i < slot->count; i++) {
    frame->planes[i].length = slot->planes[i].length;
    frame->planes[i].fd = slot->planes[i].fd;
    frame->planes[i].address = slot->planes[i].address;
  }
}

void
ph_slots_lend (PhSlots *slots, guint index, GstBuffer *buffer)
{
  Slot *slot = slots->slots[index];

  ph_slots_ref (slots);
  slots->lent++;
  slot->lent = TRUE;
  g_atomic_int_set (&slot->memories_out, (int) slot->count);

  /* The buffer gets the only reference, or the memory would not be writable. */
  for (guint i = 0; i < slot->count; i++) {
    GstMemory *memory = slot->memories[i];

    memory->offset = 0;
    memory->size = memory->maxsize;
    gst_buffer_append_memory (buffer, memory);
  }
}

guint
ph_slots_count_lent (const PhSlots *slots)
{
  return slots->lent;
}

int
ph_slots_find (const PhSlots *slots, GstBuffer *buffer)
{
  guint count = gst_buffer_n_memory (buffer);
  const Slot *found = NULL;

  for (guint i = 0; i < count; i++) {
    GstMemory *memory = gst_buffer_peek_memory (buffer, i);
    GstMemory *whole = memory->parent ? memory->parent : memory;
    const Slot *slot = gst_mini_object_get_qdata (GST_MINI_OBJECT_CAST (whole), slot_quark ());

    if (!slot || slot->owner != slots || slot->count != count || slot->memories[i] != whole ||
        memory->offset != 0 || (found && found != slot))
      return -1;
    found = slot;
  }
  return found ? (int) found->index : -1;
}
