/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "memory-groups.h"

typedef struct {
  PhMemoryGroups *owner;
  guint index;
  guint count;
  GstMemory *memories[PH_MAX_PLANES];
  PhPlane planes[PH_MAX_PLANES];

  int memories_out; /* atomic */
  gboolean lent;
} Group;

/* Reference counted: by its owner, and by each memory group that is lent. */
struct _PhMemoryGroups {
  GMutex lock;
  Group *groups[PH_MAX_MEMORY_GROUPS];
  guint lent;
  gboolean retired;

  PhMemoryGroupReturned returned;
  gpointer data;
  GDestroyNotify finished;
};

static G_DEFINE_QUARK (PinholeMemoryGroup, group)

PhMemoryGroups *
ph_memory_groups_new (PhMemoryGroupReturned returned, gpointer data, GDestroyNotify finished)
{
  PhMemoryGroups *groups = g_atomic_rc_box_new0 (PhMemoryGroups);

  g_mutex_init (&groups->lock);
  groups->returned = returned;
  groups->data = data;
  groups->finished = finished;
  return groups;
}

PhMemoryGroups *
ph_memory_groups_ref (PhMemoryGroups *groups)
{
  return g_atomic_rc_box_acquire (groups);
}

static void
clear_groups (gpointer data)
{
  PhMemoryGroups *groups = data;

  if (groups->finished)
    groups->finished (groups->data);
  g_mutex_clear (&groups->lock);
}

void
ph_memory_groups_unref (PhMemoryGroups *groups)
{
  g_atomic_rc_box_release_full (groups, clear_groups);
}

GMutex *
ph_memory_groups_get_lock (PhMemoryGroups *groups)
{
  return &groups->lock;
}

void
ph_memory_groups_clear (PhMemoryGroups *groups, guint index)
{
  Group *group = groups->groups[index];

  if (!group || group->lent)
    return;

  for (guint i = 0; i < group->count; i++) {
    GST_MINI_OBJECT_CAST (group->memories[i])->dispose = NULL;
    gst_memory_unref (group->memories[i]);
  }
  g_clear_pointer (&groups->groups[index], g_free);
}

void
ph_memory_groups_retire (PhMemoryGroups *groups)
{
  g_mutex_lock (&groups->lock);
  groups->retired = TRUE;
  for (guint i = 0; i < PH_MAX_MEMORY_GROUPS; i++)
    ph_memory_groups_clear (groups, i);
  g_mutex_unlock (&groups->lock);
}

/* Runs in place of freeing a lent memory, and keeps it for the memory group's next turn. */
static gboolean
take_back (GstMiniObject *memory)
{
  Group *group = gst_mini_object_get_qdata (memory, group_quark ());

  gst_mini_object_ref (memory);
  if (!g_atomic_int_dec_and_test (&group->memories_out))
    return FALSE;

  PhMemoryGroups *groups = group->owner;
  guint index = group->index;

  g_mutex_lock (&groups->lock);
  group->lent = FALSE;
  groups->lent--;
  if (groups->retired)
    ph_memory_groups_clear (groups, index);
  if (!groups->retired || groups->finished)
    groups->returned (index, groups->data);
  g_mutex_unlock (&groups->lock);
  ph_memory_groups_unref (groups);
  return FALSE;
}

void
ph_memory_groups_set (PhMemoryGroups *groups, guint index, GstMemory *const *memories,
    const PhPlane *planes, guint count)
{
  Group *group = g_new0 (Group, 1);

  *group = (Group){ .owner = groups, .index = index, .count = count };
  for (guint i = 0; i < count; i++) {
    group->memories[i] = memories[i];
    group->planes[i] = planes[i];
    gst_mini_object_set_qdata (GST_MINI_OBJECT_CAST (memories[i]), group_quark (), group, NULL);
    GST_MINI_OBJECT_CAST (memories[i])->dispose = take_back;
  }
  ph_memory_groups_clear (groups, index);
  groups->groups[index] = group;
}

gboolean
ph_memory_groups_has (const PhMemoryGroups *groups, guint index)
{
  return groups->groups[index] != NULL;
}

void
ph_memory_groups_describe (const PhMemoryGroups *groups, guint index, PhFrame *frame)
{
  const Group *group = groups->groups[index];

  frame->index = index;
  frame->n_planes = group->count;
  for (guint i = 0; i < group->count; i++) {
    frame->planes[i].length = group->planes[i].length;
    frame->planes[i].fd = group->planes[i].fd;
    frame->planes[i].address = group->planes[i].address;
  }
}

void
ph_memory_groups_lend (PhMemoryGroups *groups, guint index, GstBuffer *buffer)
{
  Group *group = groups->groups[index];

  ph_memory_groups_ref (groups);
  groups->lent++;
  group->lent = TRUE;
  g_atomic_int_set (&group->memories_out, (int) group->count);

  /* The buffer gets the only reference, or the memory would not be writable. */
  for (guint i = 0; i < group->count; i++) {
    GstMemory *memory = group->memories[i];

    memory->offset = 0;
    memory->size = memory->maxsize;
    gst_buffer_append_memory (buffer, memory);
  }
}

guint
ph_memory_groups_count_lent (const PhMemoryGroups *groups)
{
  return groups->lent;
}

int
ph_memory_groups_find (const PhMemoryGroups *groups, GstBuffer *buffer)
{
  guint count = gst_buffer_n_memory (buffer);
  const Group *found = NULL;

  for (guint i = 0; i < count; i++) {
    GstMemory *memory = gst_buffer_peek_memory (buffer, i);
    GstMemory *whole = memory->parent ? memory->parent : memory;
    const Group *group = gst_mini_object_get_qdata (GST_MINI_OBJECT_CAST (whole), group_quark ());

    if (!group || group->owner != groups || group->count != count || group->memories[i] != whole ||
        memory->offset != 0 || (found && found != group))
      return -1;
    found = group;
  }
  return found ? (int) found->index : -1;
}
