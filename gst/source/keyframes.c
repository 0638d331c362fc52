/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "keyframes.h"

/* A stream that refreshes its picture bit by bit has no keyframes. */
#define PATIENCE (3 * GST_SECOND)
#define FRAME_TYPES (V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME)

void
ph_keyframes_clear (PhKeyframes *keyframes)
{
  for (guint i = 0; i < PH_N_PARAMETER_SETS; i++)
    gst_clear_buffer (&keyframes->sets[i]);
  *keyframes = (PhKeyframes){ 0 };
}

void
ph_keyframes_await (PhKeyframes *keyframes, gint64 now)
{
  keyframes->deadline = now + PATIENCE;
  keyframes->wants_keyframe = TRUE;
}

void
ph_keyframes_note_gap (PhKeyframes *keyframes)
{
  keyframes->wants_keyframe = TRUE;
}

gboolean
ph_keyframes_read (PhKeyframes *keyframes, GstBuffer *buffer, const PhFrame *frame, guint32 fourcc)
{
  PhAccessUnit *unit = &keyframes->latest;
  gboolean is_typed = (frame->flags & FRAME_TYPES) != 0;
  GstMapInfo map;

  *unit = (PhAccessUnit){ 0 };
  if (!gst_buffer_map (buffer, &map, GST_MAP_READ))
    return FALSE;
  *unit = ph_bitstream_parse (fourcc, map.data, map.size);
  gst_buffer_unmap (buffer, &map);

  if (is_typed)
    unit->is_delta = !(frame->flags & V4L2_BUF_FLAG_KEYFRAME);
  if (unit->is_delta)
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT);
  if (unit->is_header)
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_HEADER);
  return TRUE;
}

gboolean
ph_keyframes_admit (PhKeyframes *keyframes, gint64 now)
{
  const PhAccessUnit *unit = &keyframes->latest;

  /* A stream with recovery points repeats its parameter sets where a decoder may join. */
  if (!unit->is_delta || unit->sets[PH_PARAMETER_SET_SEQUENCE].size > 0 ||
      now >= keyframes->deadline)
    keyframes->deadline = 0;
  if (!unit->is_delta)
    keyframes->wants_keyframe = FALSE;
  return keyframes->deadline == 0;
}

gboolean
ph_keyframes_should_request (PhKeyframes *keyframes)
{
  gboolean wanted = keyframes->wants_keyframe;

  keyframes->wants_keyframe = FALSE;
  return wanted;
}

static GstBuffer *
copy_region (GstBuffer *buffer, gsize offset, gsize size)
{
  gpointer bytes = NULL;

  gst_buffer_extract_dup (buffer, offset, size, &bytes, &size);
  return size > 0 ? gst_buffer_new_wrapped (bytes, size) : gst_buffer_new ();
}

void
ph_keyframes_save_sets (PhKeyframes *keyframes, GstBuffer *buffer)
{
  const PhAccessUnit *unit = &keyframes->latest;

  for (guint i = 0; i < PH_N_PARAMETER_SETS; i++) {
    if (unit->sets[i].size == 0)
      continue;
    gst_clear_buffer (&keyframes->sets[i]);
    keyframes->sets[i] = copy_region (buffer, unit->sets[i].offset, unit->sets[i].size);
  }
}

GstBuffer *
ph_keyframes_restore_sets (PhKeyframes *keyframes, GstBuffer *buffer)
{
  const PhAccessUnit *unit = &keyframes->latest;
  GstBuffer *whole = NULL;
  gsize copied = 0;
  /* Each set goes after those that it refers to. */
  gsize next = unit->start;

  for (guint i = 0; i < PH_N_PARAMETER_SETS; i++) {
    g_autoptr (GstBuffer) set = g_steal_pointer (&keyframes->sets[i]);

    if (unit->sets[i].size > 0)
      next = MAX (next, unit->sets[i].offset + unit->sets[i].size);
    if (!set || unit->sets[i].size > 0)
      continue;
    whole = gst_buffer_append (
        whole ? whole : gst_buffer_new (), copy_region (buffer, copied, next - copied));
    whole = gst_buffer_append (whole, g_steal_pointer (&set));
    copied = next;
  }
  if (!whole)
    return NULL;

  whole = gst_buffer_append (
      whole, copy_region (buffer, copied, gst_buffer_get_size (buffer) - copied));
  GST_BUFFER_FLAGS (whole) |= GST_BUFFER_FLAGS (buffer) &
      (GST_BUFFER_FLAG_DELTA_UNIT | GST_BUFFER_FLAG_HEADER | GST_BUFFER_FLAG_CORRUPTED);
  return whole;
}
