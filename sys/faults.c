/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "faults.h"

#include <glib/gi18n-lib.h>
#include <string.h>

/* Many cameras put a few bytes of their own after the picture. */
#define USUAL_JPEG_TRAILER 1024
#define JPEG_START_OF_SCAN 0xda

#define HISTORY_FRAMES 32
/* Healthy cameras often start with two or three bad frames. */
#define LEAST_FRAMES_OF_A_HABIT 4

static const struct {
  const char *reason;
  const char *phrase;
} descriptions[PH_N_FAULTS] = {
  { .reason = "empty", N_ ("no data") },
  { .reason = "bad-payload", N_ ("a size that does not fit the buffer") },
  { .reason = "bad-payload", N_ ("a size that does not fit the buffer") },
  { .reason = "empty", N_ ("a byte count of 0") },
  { .reason = "short", N_ ("too few rows") },
  { .reason = "short", N_ ("a few bytes too few (a short last row)") },
  { .reason = "jpeg-markers", N_ ("no JPEG start marker") },
  { .reason = "jpeg-markers", N_ ("no JPEG end marker") },
  { .reason = "driver-error", N_ ("the driver's error flag") },
  { .reason = "jpeg-trailer", N_ ("junk after the JPEG end marker") },
};

static PhFaults
check_plane (const PhFrame *frame, const PhLayout *layout, guint index, PhPayload *payload)
{
  const PhPlane *plane = &frame->planes[index];
  gboolean is_image = layout->n_planes > 0;
  guint32 least = layout->memories[index].least;
  PhFaults faults = 0;

  /* A driver may fill a picture and never count its bytes. read() always counts. */
  gboolean may_be_uncounted =
      is_image && frame->memory != 0 && !(frame->flags & V4L2_BUF_FLAG_ERROR);

  if (plane->used == 0 && (index == 0 || is_image) && !may_be_uncounted)
    return PH_FAULT_EMPTY;
  if (plane->offset > plane->length || plane->length - plane->offset < least)
    return PH_FAULT_OUT_OF_BOUNDS;

  guint32 room = plane->length - plane->offset;
  /* Some drivers leave the offset out of bytesused. */
  guint32 size = plane->used < plane->offset ? plane->used : plane->used - plane->offset;

  if (plane->used < plane->offset || size > room)
    faults = PH_FAULT_BYTESUSED;
  size = MIN (size, room);
  if (plane->used == 0 && is_image)
    faults = PH_FAULT_UNCOUNTED;
  else if (size == 0 && index == 0)
    return PH_FAULT_EMPTY;
  else if (size < least)
    faults |=
        least - size < layout->planes[0].stride ? PH_FAULT_SHORT_BY_BYTES : PH_FAULT_SHORT_BY_ROWS;

  /* A picture goes on whole, and with the last row's padding where the memory has room for it. */
  *payload =
      (PhPayload){ plane->offset, is_image ? MIN (layout->memories[index].whole, room) : size };
  return faults;
}

PhFaults
ph_faults_in_report (const PhFrame *frame, const PhLayout *layout, PhPayload *payloads)
{
  PhFaults faults = frame->flags & V4L2_BUF_FLAG_ERROR ? PH_FAULT_ERROR_FLAG : 0;

  if (frame->n_planes != layout->n_memories)
    return faults | PH_FAULT_OUT_OF_BOUNDS;
  for (guint i = 0; i < frame->n_planes; i++)
    faults |= check_plane (frame, layout, i, &payloads[i]);
  return faults;
}

/* Coded data never holds this pair. */
static gboolean
has_jpeg_end (const guint8 *data, gsize size)
{
  return memmem (data, size, "\xff\xd9", 2) != NULL;
}

/* The headers may hold a thumbnail, which has an end marker of its own. */
static gsize
skip_jpeg_headers (const guint8 *data, gsize size)
{
  gsize at = 2;

  while (at + 4 <= size && data[at] == 0xff && data[at + 1] != JPEG_START_OF_SCAN)
    at += data[at + 1] == 0xff ? 1 : 2 + (gsize) (data[at + 2] << 8 | data[at + 3]);
  return MIN (at, size);
}

PhFaults
ph_faults_in_jpeg (const guint8 *data, gsize size)
{
  if (size < 4 || data[0] != 0xff || data[1] != 0xd8)
    return PH_FAULT_JPEG_START;

  while (data[size - 1] == 0)
    size--;

  gsize tail = MIN (size - 2, USUAL_JPEG_TRAILER);
  if (has_jpeg_end (data + size - tail, tail))
    return 0;

  gsize scan = skip_jpeg_headers (data, size);
  return has_jpeg_end (data + scan, size - scan) ? PH_FAULT_JPEG_TRAILER : PH_FAULT_JPEG_END;
}

const char *
ph_faults_name (PhFaults faults)
{
  /* The driver knows best why a frame is bad. */
  if (faults & PH_FAULT_ERROR_FLAG)
    faults = PH_FAULT_ERROR_FLAG;
  return faults ? descriptions[g_bit_nth_lsf (faults, -1)].reason : NULL;
}

const char *
ph_faults_describe (PhFaults faults)
{
  return faults ? _ (descriptions[g_bit_nth_lsf (faults, -1)].phrase) : NULL;
}

void
ph_fault_history_add (PhFaultHistory *history, PhFaults faults)
{
  /* An empty buffer is no frame. Some cameras send one between any two real ones. */
  if (faults & PH_FAULTS_FATAL)
    return;

  history->frames = MIN (history->frames + 1, HISTORY_FRAMES);
  history->ever |= faults;
  for (guint i = 0; history->ever >> i; i++) {
    history->seen[i] = history->seen[i] << 1 | ((faults >> i) & 1);

    guint count = (guint) __builtin_popcount (history->seen[i]);
    /* The gap between the two bounds keeps a camera from going in and out of a habit. */
    if (count >= LEAST_FRAMES_OF_A_HABIT && 3 * count > 2 * history->frames)
      history->habits |= 1U << i;
    else if (2 * count <= history->frames)
      history->habits &= ~(1U << i);
  }
}

gboolean
ph_fault_history_is_damage (const PhFaultHistory *history, PhFaults faults)
{
  return (faults & ~(history->habits | PH_FAULT_JPEG_TRAILER)) != 0;
}
