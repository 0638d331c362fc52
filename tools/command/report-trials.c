/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "report-trials.h"

#include "capture.h"
#include "json.h"
#include "sys/enumerate.h"
#include "sys/graph/rate.h"
#include "sys/graph/snapshot.h"
#include "sys/text.h"

#define N_FRAMES 8
#define MAX_TRIALS 32
/* A dead camera should not keep its user waiting for every format. */
#define MAX_SILENT_TRIALS 3
#define PATIENCE (10 * G_TIME_SPAN_SECOND)
/* A range of sizes may end far beyond any sensor. */
#define RANGE_WIDTH 1920
#define RANGE_HEIGHT 1080

static const struct {
  PhFaults fault;
  const char *name;
} fault_names[] = {
  { PH_FAULT_EMPTY, "empty" },
  { PH_FAULT_OUT_OF_BOUNDS, "out-of-bounds" },
  { PH_FAULT_BYTESUSED, "bytesused" },
  { PH_FAULT_UNCOUNTED, "uncounted" },
  { PH_FAULT_SHORT_BY_ROWS, "short-by-rows" },
  { PH_FAULT_SHORT_BY_BYTES, "short-by-bytes" },
  { PH_FAULT_JPEG_START, "jpeg-start" },
  { PH_FAULT_JPEG_END, "jpeg-end" },
  { PH_FAULT_ERROR_FLAG, "error-flag" },
  { PH_FAULT_JPEG_TRAILER, "jpeg-trailer" },
};

static guint64
get_area (const PhFormat *format)
{
  return (guint64) format->width * format->height;
}

/* Both are left alone if the driver lists no sizes. */
static void
find_extremes (PhDevice *node, PhOffers *offers, PhFormat *smallest, PhFormat *largest)
{
  g_autoptr (GArray) sizes = offers ? ph_offers_list_sizes (offers, smallest->fourcc)
                                    : ph_enumerate_sizes (node, smallest->fourcc);

  for (guint i = 0; i < sizes->len; i++) {
    const PhSizeRange *size = &g_array_index (sizes, PhSizeRange, i);
    PhFormat least = { .fourcc = smallest->fourcc, size->width.min, size->height.min };
    PhFormat most = { .fourcc = smallest->fourcc,
      ph_steps_floor (&size->width, RANGE_WIDTH),
      ph_steps_floor (&size->height, RANGE_HEIGHT) };

    if (i == 0 || get_area (&least) < get_area (smallest))
      *smallest = least;
    if (i == 0 || get_area (&most) > get_area (largest))
      *largest = most;
  }
}

/* Of PhFormat: each format at its smallest size, and then each at its largest. */
static GArray *
plan (PhDevice *node, PhChain *chain, const PhFormat *present)
{
  g_autoptr (PhOffers) offers = chain ? ph_offers_new (chain, 0, FALSE) : NULL;
  g_autoptr (GArray) formats =
      offers ? ph_offers_list_formats (offers) : ph_enumerate_formats (node, 0, NULL);
  g_autoptr (GArray) later = g_array_new (FALSE, FALSE, sizeof (PhFormat));
  GArray *wishes = g_array_new (FALSE, FALSE, sizeof (PhFormat));

  for (guint i = 0; formats && i < MIN (formats->len, MAX_TRIALS); i++) {
    PhFormat smallest = {
      .fourcc = g_array_index (formats, PhListedFormat, i).fourcc, present->width, present->height
    };
    PhFormat largest = smallest;

    find_extremes (node, offers, &smallest, &largest);
    g_array_append_val (wishes, smallest);
    if (get_area (&largest) > get_area (&smallest))
      g_array_append_val (later, largest);
  }
  g_array_append_vals (wishes, later->data, MIN (later->len, MAX_TRIALS - wishes->len));
  return wishes;
}

static void
add_mode (GString *json, const PhFormat *format)
{
  json_add_text (json, "fourcc", ph_fourcc_name (format->fourcc).text);
  json_add_count (json, "width", format->width);
  json_add_count (json, "height", format->height);
}

static void
add_granted (GString *json, const PhFormat *format, PhFraction rate)
{
  json_open (json, "granted", '{');
  add_mode (json, format);
  json_add_count (json, "field", format->field);
  json_add_count (json, "colorspace", format->color.colorspace);
  json_add_count (json, "xfer_func", format->color.transfer);
  json_add_count (json, "ycbcr_enc", format->color.encoding);
  json_add_count (json, "quantization", format->color.quantization);
  json_add_measure (json, "fps", (double) rate.numerator / rate.denominator);
  json_open (json, "planes", '[');
  for (guint i = 0; i < format->n_memories; i++) {
    json_open (json, NULL, '{');
    json_add_count (json, "bytesperline", format->memories[i].stride);
    json_add_count (json, "sizeimage", format->memories[i].size);
    json_close (json, '}');
  }
  json_close (json, ']');
  json_close (json, '}');
}

/* Times count from @start. */
static void
add_frame (GString *json, const PhFrame *frame, PhFaults faults, gint64 start)
{
  json_open (json, NULL, '{');
  json_add_count (json, "sequence", frame->sequence);
  json_add_count (json, "flags", frame->flags);
  json_add_count (json, "field", frame->field);
  json_add_measure (json, "timestamp_ms", (double) (frame->timestamp - start * 1000) / 1e6);
  json_add_measure (json, "arrival_ms", (double) (g_get_monotonic_time () - start) / 1e3);
  json_open (json, "planes", '[');
  for (guint i = 0; i < frame->n_planes; i++) {
    json_open (json, NULL, '{');
    json_add_count (json, "bytesused", frame->planes[i].used);
    json_add_count (json, "data_offset", frame->planes[i].offset);
    json_close (json, '}');
  }
  json_close (json, ']');
  json_open (json, "faults", '[');
  for (guint i = 0; i < G_N_ELEMENTS (fault_names); i++) {
    if (faults & fault_names[i].fault)
      json_add_text (json, NULL, fault_names[i].name);
  }
  json_close (json, ']');
  json_close (json, '}');
}

/* Returns how many came. */
static guint
add_frames (GString *json, PhDevice *node, PhChain *chain, GError **error)
{
  gint64 start = g_get_monotonic_time ();
  g_autoptr (Capture) capture = capture_open_as_is (node, chain, error);
  gint64 deadline = g_get_monotonic_time () + PATIENCE;
  guint count = 0;

  while (capture && count < N_FRAMES) {
    GPollFD fd = { capture_get_fd (capture), G_IO_IN };
    gint64 left = deadline - g_get_monotonic_time ();
    PhFaults faults = 0;
    PhFrame frame;

    g_poll (&fd, 1, (int) (MAX (left, 0) / 1000));

    PhTake result = capture_take (capture, &frame, &faults, error);
    if (result == PH_TAKE_FRAME) {
      add_frame (json, &frame, faults, start);
      deadline = g_get_monotonic_time () + PATIENCE;
      count++;
    } else if (result != PH_TAKE_NOTHING || left <= 0) {
      break;
    }
  }
  return count;
}

/* An error's message is in the user's language, and may name them or their programs. */
static char *
describe_failure (const GError *error, gboolean is_graphs_fault, guint frames)
{
  char *call = error ? ph_error_describe_call (error) : NULL;

  if (call || frames == N_FRAMES)
    return call;
  if (error && is_graphs_fault)
    return g_strdup (error->code == PH_ERROR_BUSY ? "another stream uses the media graph"
                                                  : "the media graph cannot be set up for that");
  return g_strdup (error ? "the driver's answer cannot be used" : "no more frames came");
}

/* Replaces @format with the driver's answer. */
static gboolean
set_format (PhDevice *node, PhChain *chain, PhFormat *format, GError **error)
{
  if (!chain)
    return ph_format_set (node, format, error);

  g_autoptr (PhOffers) offers = ph_offers_new (chain, 0, FALSE);
  return capture_set_up (
             offers, format->fourcc, (PhSize){ format->width, format->height }, error) &&
      ph_format_get (node, format, error);
}

/* Returns whether the camera started, and then gave nothing. */
static gboolean
add_trial (GString *json, PhDevice *node, PhChain *chain, PhFormat format)
{
  g_autoptr (GError) error = NULL;
  guint frames = 0;

  json_open (json, NULL, '{');
  json_open (json, "asked", '{');
  add_mode (json, &format);
  json_close (json, '}');

  gboolean is_granted = set_format (node, chain, &format, &error);
  if (is_granted)
    add_granted (json, &format,
        chain ? ph_chain_get_rate (chain, (PhFraction){ 0, 1 }) : ph_rate_get (node, NULL));
  else
    json_add_text (json, "granted", NULL);
  json_open (json, "frames", '[');
  if (!error)
    frames = add_frames (json, node, chain, &error);
  json_close (json, ']');

  g_autofree char *failure = describe_failure (error, chain && !is_granted, frames);
  json_add_text (json, "failure", failure);
  json_close (json, '}');
  return frames == 0 && !error;
}

void
report_add_trials (PhDevice *node, PhChain *chain, GString *json)
{
  PhFormat present = { 0 };
  PhFraction rate = ph_rate_get (node, NULL);
  gboolean has_format = ph_format_get (node, &present, NULL);
  g_autoptr (PhSnapshot) snapshot = chain ? ph_snapshot_take (chain) : NULL;
  g_autoptr (GArray) wishes = plan (node, chain, &present);
  guint silent = 0;

  json_open (json, "trials", '[');
  for (guint i = 0; i < wishes->len && silent < MAX_SILENT_TRIALS; i++) {
    silent = add_trial (json, node, chain, g_array_index (wishes, PhFormat, i)) ? silent + 1 : 0;
    /* Nothing else ends a stream that is read(). */
    if (!(node->capabilities & V4L2_CAP_STREAMING))
      ph_device_renew_handle (node);
  }
  json_close (json, ']');

  if (snapshot)
    ph_snapshot_restore (snapshot);
  if (has_format && ph_format_set (node, &present, NULL))
    ph_rate_set (node, &rate, NULL);
}
