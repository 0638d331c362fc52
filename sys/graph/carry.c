/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "carry.h"

#include <string.h>

#define TRY V4L2_SUBDEV_FORMAT_TRY
#define MAX_CONVERSIONS 1024

struct v4l2_rect
ph_rectangle_fit_aspect (PhSize whole, PhSize aspect)
{
  guint64 width = (guint64) whole.height * aspect.width / MAX (aspect.height, 1);
  guint64 height = (guint64) whole.width * aspect.height / MAX (aspect.width, 1);
  /* Even margins keep a Bayer pattern and pairs of chroma samples as they are. */
  guint32 left = width < whole.width ? (whole.width - (guint32) width) / 4 * 2 : 0;
  guint32 top = height < whole.height ? (whole.height - (guint32) height) / 4 * 2 : 0;

  return (struct v4l2_rect){ (__s32) left, (__s32) top, whole.width - 2 * left,
    whole.height - 2 * top };
}

/* @length times @to over @from, rounded up to an even number. */
static guint32
scale_up (guint32 length, guint32 to, guint32 from)
{
  guint64 pair = 2 * (guint64) MAX (from, 1);

  return (guint32) (((guint64) length * to + pair - 1) / pair * 2);
}

PhSize
ph_size_cover (PhSize whole, PhSize goal)
{
  if ((guint64) whole.width * goal.height > (guint64) goal.width * whole.height)
    return (PhSize){ scale_up (whole.width, goal.height, whole.height), goal.height };
  return (PhSize){ goal.width, scale_up (whole.height, goal.width, whole.width) };
}

/* A sub-device on the path, with the two pads that the path uses. */
typedef struct {
  const PhEntity *entity;
  PhPad sink;
  PhPad source;
  GArray *steps;
} Subdev;

/* Returns 0 or the errno. */
static int
try_format (const Subdev *subdev, PhPad pad, PhBusFormat *format)
{
  int number = ph_pad_set_format (pad, TRY, format);
  PhStep step = { PH_STEP_FORMAT, subdev->entity, pad.index, pad.stream, .format = *format };

  if (number == 0 && subdev->steps)
    g_array_append_val (subdev->steps, step);
  return number;
}

/* Returns the size that the pad is left with, which is @before if it has no such selection. */
static PhSize
try_selection (
    const Subdev *subdev, PhPad pad, guint32 target, struct v4l2_rect rectangle, PhSize before)
{
  if (ph_pad_set_selection (pad, TRY, target, &rectangle) != 0)
    return before;

  PhStep step = { PH_STEP_SELECTION, subdev->entity, pad.index, pad.stream, .target = target,
    .rectangle = rectangle };
  if (subdev->steps)
    g_array_append_val (subdev->steps, step);
  return (PhSize){ rectangle.width, rectangle.height };
}

static struct v4l2_rect
get_whole (PhSize size)
{
  return (struct v4l2_rect){ 0, 0, size.width, size.height };
}

static struct v4l2_rect
get_middle (PhSize whole, PhSize size)
{
  guint32 width = MIN (size.width, whole.width);
  guint32 height = MIN (size.height, whole.height);

  return (struct v4l2_rect){ (__s32) ((whole.width - width) / 4 * 2),
    (__s32) ((whole.height - height) / 4 * 2), width, height };
}

/* Some bridges take any size on their source pad, though they cannot scale. So does rkisp1's
 * resizer for Bayer, for which it is switched off. */
static gboolean
may_scale (const Subdev *subdev, guint32 code)
{
  struct v4l2_rect compose;
  gboolean is_scaler = subdev->entity->function == MEDIA_ENT_F_PROC_VIDEO_SCALER ||
      subdev->entity->function == MEDIA_ENT_F_PROC_VIDEO_ISP;

  return (is_scaler && !ph_bus_code_is_bayer (code)) ||
      ph_pad_get_selection (subdev->sink, TRY, V4L2_SEL_TGT_COMPOSE, &compose) == 0;
}

/* Sets the selections that make @attempt's size of @size, and returns what comes of them. */
static PhSize
scale (const Subdev *subdev, const PhAttempt *attempt, PhSize size)
{
  struct v4l2_rect wanted =
      attempt->keeps_aspect ? ph_rectangle_fit_aspect (size, attempt->size) : get_whole (size);
  PhSize cropped = try_selection (subdev, subdev->sink, V4L2_SEL_TGT_CROP, wanted, size);
  struct v4l2_rect unused;
  /* imx8-isi can crop only what it has scaled. */
  gboolean crops_last = (wanted.left != 0 || wanted.top != 0) && cropped.width == size.width &&
      cropped.height == size.height &&
      ph_pad_get_selection (subdev->source, TRY, V4L2_SEL_TGT_CROP, &unused) == 0;
  PhSize scaled = try_selection (subdev, subdev->sink, V4L2_SEL_TGT_COMPOSE,
      get_whole (crops_last ? ph_size_cover (size, attempt->size) : attempt->size), attempt->size);

  return try_selection (subdev, subdev->source, V4L2_SEL_TGT_CROP,
      crops_last ? get_middle (scaled, attempt->size) : get_whole (scaled), scaled);
}

static PhSize
uncrop (const Subdev *subdev, PhSize size)
{
  size = try_selection (subdev, subdev->sink, V4L2_SEL_TGT_CROP, get_whole (size), size);
  return try_selection (subdev, subdev->source, V4L2_SEL_TGT_CROP, get_whole (size), size);
}

/* In V4L2's order: the sink's format, crop and compose, then the source's crop and format. */
static gboolean
carry_through (const Subdev *subdev, const PhAttempt *attempt, guint32 code, PhBusFormat *format)
{
  PhBusFormat input = *format;
  int number = try_format (subdev, subdev->sink, &input);

  /* An entity with no formats passes on what it gets. */
  if (number == ENOTTY)
    return code == format->code;
  if (number != 0 || !ph_bus_formats_match (format, &input))
    return FALSE;

  PhSize size = { input.width, input.height };

  size = may_scale (subdev, code) ? scale (subdev, attempt, size) : uncrop (subdev, size);
  *format = (PhBusFormat){ code, size.width, size.height, input.field, input.color };
  return try_format (subdev, subdev->source, format) == 0 && format->code == code;
}

static Subdev
get_subdev (PhChain *chain, guint hop, GArray *steps)
{
  return (Subdev){ chain->path.hops[hop].entity, ph_chain_get_sink_pad (chain, hop),
    ph_chain_get_source_pad (chain, hop), steps };
}

static gboolean
start (const Subdev *subdev, const PhAttempt *attempt, PhBusFormat *format)
{
  guint32 code = attempt->conversion.codes[0];

  *format = (PhBusFormat){ .field = V4L2_FIELD_NONE };
  ph_pad_get_format (subdev->source, V4L2_SUBDEV_FORMAT_ACTIVE, format);
  format->code = code;
  format->width = attempt->source_size.width;
  format->height = attempt->source_size.height;
  if (ph_pad_set_format (subdev->source, TRY, format) != 0 || format->code != code)
    return FALSE;

  /* Timings cannot be tried, but they alone decide the size. */
  if (attempt->timings) {
    PhStep step = { PH_STEP_TIMINGS, subdev->entity, .timings = *attempt->timings };

    format->width = attempt->source_size.width;
    format->height = attempt->source_size.height;
    if (subdev->steps)
      g_array_append_val (subdev->steps, step);
  }

  PhStep step = { PH_STEP_FORMAT, subdev->entity, subdev->source.index, subdev->source.stream,
    .format = *format };
  if (subdev->steps)
    g_array_append_val (subdev->steps, step);
  return TRUE;
}

gboolean
ph_carry (PhChain *chain, const PhAttempt *attempt, GArray *steps, PhBusFormat *result)
{
  for (guint hop = 0; hop < chain->path.n_hops; hop++) {
    Subdev subdev = get_subdev (chain, hop, steps);

    if (hop == 0 ? !start (&subdev, attempt, result)
                 : !carry_through (&subdev, attempt, attempt->conversion.codes[hop], result))
      return FALSE;
  }
  return result->width > 0 && result->height > 0;
}

/* Tries @code at the size that the pad has. Returns 0, the errno, or EINVAL for another code. */
static int
try_code (PhPad pad, guint32 code, PhBusFormat *format)
{
  *format = (PhBusFormat){ 0, 640, 480, V4L2_FIELD_NONE };
  ph_pad_get_format (pad, TRY, format);
  format->code = code;

  int number = ph_pad_set_format (pad, TRY, format);
  return number == 0 && format->code != code ? EINVAL : number;
}

static gboolean
hop_suits_branches (PhChain *chain, guint hop, guint32 code)
{
  const PhHop *at = &chain->path.hops[hop];

  for (guint i = 0; i < at->entity->links->len; i++) {
    const PhLink *link = at->entity->links->pdata[i];
    PhBusFormat format;

    if (link == at->link || link->source != at->entity ||
        link->source_pad != at->route.source_pad || !ph_link_is_enabled (link) ||
        !ph_link_is_immutable (link))
      continue;

    PhPad sink =
        ph_media_get_pad (chain->media, link->sink, link->sink_pad, at->route.source_stream);
    if (ph_pad_get_format (sink, V4L2_SUBDEV_FORMAT_ACTIVE, &format) == 0 && format.code != code &&
        try_code (sink, code, &format) != 0)
      return FALSE;
  }
  return TRUE;
}

gboolean
ph_carry_suits_branches (PhChain *chain, const PhConversion *conversion)
{
  for (guint hop = 0; hop < chain->path.n_hops; hop++) {
    if (!hop_suits_branches (chain, hop, conversion->codes[hop]))
      return FALSE;
  }
  return TRUE;
}

/* rp1-cfe unpacks samples to 16 bits, and does not list that. A pad that also takes another pattern
 * would take anything. */
static gboolean
can_unpack (const Subdev *subdev, guint32 wide)
{
  guint32 unrelated =
      wide == MEDIA_BUS_FMT_SBGGR16_1X16 ? MEDIA_BUS_FMT_SRGGB16_1X16 : MEDIA_BUS_FMT_SBGGR16_1X16;
  PhBusFormat format;

  return try_code (subdev->source, wide, &format) == 0 &&
      try_code (subdev->source, unrelated, &format) != 0;
}

/* Of guint32: the codes that @subdev can make of @code. */
static GArray *
list_outputs (const Subdev *subdev, guint32 code)
{
  GArray *outputs = g_array_new (FALSE, FALSE, sizeof (guint32));
  guint32 wide = ph_bus_code_widen (code);
  PhBusFormat format;
  int number = try_code (subdev->sink, code, &format);

  if (number == ENOTTY)
    g_array_append_val (outputs, code);
  if (number != 0)
    return outputs;

  if (ph_pad_set_format (subdev->source, TRY, &format) == 0)
    g_array_append_val (outputs, format.code);
  if (wide != 0 && can_unpack (subdev, wide))
    ph_list_append_once (outputs, &wide, sizeof wide);
  /* These list all that they can pass on, and some would claim to convert it. */
  if (subdev->entity->function == MEDIA_ENT_F_VID_IF_BRIDGE ||
      subdev->entity->function == MEDIA_ENT_F_VID_MUX)
    return outputs;

  g_autoptr (GArray) listed = ph_pad_list_codes (subdev->source, TRY);
  for (guint i = 0; i < listed->len; i++) {
    guint32 other = g_array_index (listed, guint32, i);

    /* rkisp1 agrees to any pattern, and passes on the one that it gets. */
    if (!ph_bus_patterns_differ (code, other) && try_code (subdev->source, other, &format) == 0)
      ph_list_append_once (outputs, &other, sizeof other);
  }
  return outputs;
}

static GArray *
list_source_codes (PhChain *chain)
{
  PhPad pad = ph_chain_get_source_pad (chain, 0);
  GArray *codes = ph_pad_list_codes (pad, V4L2_SUBDEV_FORMAT_ACTIVE);
  PhBusFormat format;

  if (codes->len == 0 && ph_pad_get_format (pad, V4L2_SUBDEV_FORMAT_ACTIVE, &format) == 0)
    g_array_append_val (codes, format.code);
  return codes;
}

static GArray *
extend (PhChain *chain, guint hop, const GArray *conversions)
{
  g_autoptr (GHashTable) known =
      g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) g_array_unref);
  GArray *extended = g_array_new (FALSE, FALSE, sizeof (PhConversion));
  Subdev subdev = get_subdev (chain, hop, NULL);

  for (guint i = 0; i < conversions->len; i++) {
    PhConversion conversion = g_array_index (conversions, PhConversion, i);
    guint32 input = hop > 0 ? conversion.codes[hop - 1] : 0;
    GArray *outputs = g_hash_table_lookup (known, GUINT_TO_POINTER (input));

    if (!outputs) {
      outputs = hop > 0 ? list_outputs (&subdev, input) : list_source_codes (chain);
      for (guint j = outputs->len; j-- > 0;) {
        if (!hop_suits_branches (chain, hop, g_array_index (outputs, guint32, j)))
          g_array_remove_index (outputs, j);
      }
      g_hash_table_insert (known, GUINT_TO_POINTER (input), outputs);
    }
    for (guint j = 0; j < outputs->len && extended->len < MAX_CONVERSIONS; j++) {
      conversion.codes[hop] = g_array_index (outputs, guint32, j);
      g_array_append_val (extended, conversion);
    }
  }
  return extended;
}

GArray *
ph_carry_list_conversions (PhChain *chain)
{
  GArray *conversions = g_array_new (FALSE, TRUE, sizeof (PhConversion));

  g_array_set_size (conversions, 1);
  for (guint hop = 0; hop < chain->path.n_hops; hop++) {
    g_autoptr (GArray) shorter = conversions;

    conversions = extend (chain, hop, shorter);
  }
  return conversions;
}
