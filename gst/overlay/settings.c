/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "settings.h"

#include "element/properties.h"
#include "element/report.h"
#include "sys/crop.h"
#include "sys/framebuffer.h"
#include "sys/overlay.h"

#define BIT(setting) (1U << PH_SETTING_##setting)
#define RECTANGLE(name) (0xfU << PH_SETTING_##name##_LEFT)
#define COLOUR_BITS 0xffffffU
/* Beside the V4L2_FBUF_FLAG_* bits in a device's value for the mode. */
#define SWITCHED_ON (G_GINT64_CONSTANT (1) << 32)

/* Settings that a device reads and writes together, as arrays by PhSetting. */
typedef struct {
  guint mask;
  gboolean (*read) (PhDevice *device, gint64 *values, GError **error);
  gboolean (*write) (PhDevice *device, const gint64 *values, GError **error);
} Group;

static void
store_rectangle (gint64 *values, const struct v4l2_rect *rectangle)
{
  values[0] = rectangle->left;
  values[1] = rectangle->top;
  values[2] = rectangle->width;
  values[3] = rectangle->height;
}

static struct v4l2_rect
load_rectangle (const gint64 *values)
{
  return (struct v4l2_rect){ (gint32) values[0], (gint32) values[1], (guint32) values[2],
    (guint32) values[3] };
}

static gboolean
read_overlay (PhDevice *device, gint64 *values, GError **error)
{
  PhOverlay overlay;

  if (!ph_overlay_get (device, &overlay, error))
    return FALSE;
  store_rectangle (values + PH_SETTING_WINDOW_LEFT, &overlay.window);
  values[PH_SETTING_CHROMA_KEY] = overlay.chroma_key;
  values[PH_SETTING_GLOBAL_ALPHA] = overlay.global_alpha;
  values[PH_SETTING_MODE] = overlay.modes | (overlay.is_on ? SWITCHED_ON : 0);
  return TRUE;
}

static gboolean
write_window (PhDevice *device, const gint64 *values, GError **error)
{
  PhOverlay overlay = {
    .window = load_rectangle (values + PH_SETTING_WINDOW_LEFT),
    .chroma_key = (guint32) values[PH_SETTING_CHROMA_KEY],
    .global_alpha = (guint8) values[PH_SETTING_GLOBAL_ALPHA],
  };

  return ph_overlay_set_window (device, &overlay, error);
}

/* In an order that never shows the display in a mode that nobody asked for. */
static gboolean
write_mode (PhDevice *device, const gint64 *values, GError **error)
{
  guint32 modes = (guint32) values[PH_SETTING_MODE];

  if (values[PH_SETTING_MODE] & SWITCHED_ON)
    return ph_overlay_set_modes (device, modes, error) && ph_overlay_switch (device, TRUE, error);
  return ph_overlay_switch (device, FALSE, error) && ph_overlay_set_modes (device, modes, error);
}

static gboolean
read_crop (PhDevice *device, gint64 *values, GError **error)
{
  struct v4l2_rect crop;

  if (!ph_crop_get (device, V4L2_SEL_TGT_CROP, &crop))
    return ph_crop_fail_unsupported (device, error);
  store_rectangle (values + PH_SETTING_CROP_LEFT, &crop);
  return TRUE;
}

/* A device with no scaler changes its format to fit, which the stream could not follow. */
static gboolean
write_crop (PhDevice *device, const gint64 *values, GError **error)
{
  struct v4l2_rect crop = load_rectangle (values + PH_SETTING_CROP_LEFT);
  struct v4l2_rect previous = crop;
  g_autoptr (GError) refusal = NULL;
  PhFormat before;
  PhFormat after;

  ph_crop_get (device, V4L2_SEL_TGT_CROP, &previous);
  if (!ph_format_get (device, &before, error))
    return FALSE;

  if (ph_crop_set (device, &crop, &refusal)) {
    if (ph_format_get (device, &after, NULL) && ph_format_equal (&before, &after))
      return TRUE;
    ph_crop_set (device, &previous, NULL);
    ph_format_set (device, &before, NULL);
  } else if (refusal->code != PH_ERROR_BUSY) {
    g_propagate_error (error, g_steal_pointer (&refusal));
    return FALSE;
  }
  return ph_crop_fail_unsupported (device, error);
}

static const Group window_group = { RECTANGLE (WINDOW) | BIT (CHROMA_KEY) | BIT (GLOBAL_ALPHA),
  read_overlay, write_window };
static const Group mode_group = { BIT (MODE), read_overlay, write_mode };
static const Group crop_group = { RECTANGLE (CROP), read_crop, write_crop };

/* Sets those of @group's settings that are in @mask, and leaves the others as they are now. */
static gboolean
change (PhSettings *settings, const Group *group, guint mask, const gint64 *wanted, GError **error)
{
  PhDevice *device = settings->v4l2object->device;
  gint64 values[PH_N_SETTINGS] = { 0 };

  mask &= group->mask;
  if (!device || mask == 0)
    return TRUE;
  if (!group->read (device, values, error))
    return FALSE;

  for (guint i = 0; i < PH_N_SETTINGS; i++) {
    if (mask & ~settings->changed & (1U << i))
      settings->originals[i] = values[i];
    if (mask & (1U << i))
      values[i] = wanted[i];
  }
  settings->changed |= mask;
  return group->write (device, values, error);
}

static void
restore (PhSettings *settings, const Group *group, guint mask)
{
  change (settings, group, mask & settings->changed, settings->originals, NULL);
  settings->changed &= ~(mask & group->mask);
}

/* Only the framebuffer knows how its pixels, and so the key, are packed. */
static gboolean
find_packing (PhDevice *device, PhPacking *packing, guint32 *modes, GError **error)
{
  PhOverlay overlay;

  if (!ph_overlay_get (device, &overlay, error))
    return FALSE;

  g_autoptr (PhFramebuffer) framebuffer = ph_framebuffer_open (device, overlay.address, error);
  if (!framebuffer)
    return FALSE;
  *packing = framebuffer->packing;
  *modes = overlay.modes;
  return TRUE;
}

static gboolean
pack_key (PhSettings *settings, gint64 *key, GError **error)
{
  PhPacking packing;
  guint32 modes = 0;

  if (!find_packing (settings->v4l2object->device, &packing, &modes, error))
    return FALSE;
  if (settings->wished & BIT (MODE))
    modes = (guint32) settings->wishes[PH_SETTING_MODE];

  /* Drivers compare 16-bit pixels whole, and opaque graphics have their alpha bit set. */
  gboolean has_alpha = packing.bytes == 2 && !(modes & V4L2_FBUF_FLAG_SRC_CHROMAKEY);
  *key = ph_packing_pack (&packing, (guint32) *key | (has_alpha ? ~COLOUR_BITS : 0));
  return TRUE;
}

/* An animation would repeat the warning with every frame. */
static void
warn_once (PhSettings *settings, const Group *group, const GError *error)
{
  if (error && !(settings->warned & group->mask)) {
    settings->warned |= group->mask;
    ph_v4l2_object_warn (settings->v4l2object, error);
  }
}

static void
apply_window (PhSettings *settings, guint mask)
{
  g_autoptr (GError) key_error = NULL;
  g_autoptr (GError) error = NULL;
  gint64 values[PH_N_SETTINGS];

  memcpy (values, settings->wishes, sizeof values);
  if ((mask & BIT (CHROMA_KEY)) && !pack_key (settings, &values[PH_SETTING_CHROMA_KEY], &key_error))
    mask &= ~BIT (CHROMA_KEY);
  change (settings, &window_group, mask, values, &error);
  warn_once (settings, &window_group, key_error ? key_error : error);
}

static gboolean
apply_mode (PhSettings *settings, guint mask, GError **error)
{
  gint64 modes = settings->wishes[PH_SETTING_MODE];
  const gint64 values[PH_N_SETTINGS] = { [PH_SETTING_MODE] = modes ? modes | SWITCHED_ON : 0 };
  g_autoptr (GError) refusal = NULL;

  if (modes == 0 && !(settings->v4l2object->device->capabilities & PH_JOB_OSD))
    return TRUE;
  /* The format that it refuses to blend over may not be the one to come. */
  if (change (settings, &mode_group, mask, values, &refusal) ||
      (!settings->has_format && refusal->code == PH_ERROR_SETTINGS))
    return TRUE;
  g_propagate_error (error, g_steal_pointer (&refusal));
  return FALSE;
}

static gboolean
apply (PhSettings *settings, guint mask, GError **error)
{
  g_autoptr (GError) crop_error = NULL;

  if (!settings->v4l2object->device)
    return TRUE;

  /* A driver fits a rectangle as a whole, so one side may let another have its wish. */
  mask |= (mask & RECTANGLE (WINDOW) ? RECTANGLE (WINDOW) : 0) |
      (mask & RECTANGLE (CROP) ? RECTANGLE (CROP) : 0) | (mask & BIT (MODE) ? BIT (CHROMA_KEY) : 0);
  mask &= settings->wished;

  if (settings->has_format)
    change (settings, &crop_group, mask, settings->wishes, &crop_error);
  warn_once (settings, &crop_group, crop_error);
  apply_window (settings, mask);
  return apply_mode (settings, mask, error);
}

void
ph_settings_init (PhSettings *settings, PhV4l2Object *v4l2object)
{
  *settings = (PhSettings){ v4l2object, .wishes[PH_SETTING_GLOBAL_ALPHA] = G_MAXUINT8 };
}

void
ph_settings_set (PhSettings *settings, PhSetting setting, const GValue *value)
{
  PhV4l2Object *v4l2object = settings->v4l2object;
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GError) error = NULL;

  if (G_VALUE_HOLDS_INT (value))
    settings->wishes[setting] = g_value_get_int (value);
  else
    settings->wishes[setting] =
        G_VALUE_HOLDS_UINT (value) ? g_value_get_uint (value) : g_value_get_flags (value);
  settings->wished |= 1U << setting;

  if (!apply (settings, 1U << setting, &error))
    ph_v4l2_object_post (v4l2object, ph_report_new (v4l2object->element, GST_MESSAGE_ERROR, error));
}

static gint64
read_back (PhSettings *settings, PhSetting setting)
{
  PhDevice *device = settings->v4l2object->device;
  gboolean is_crop = (crop_group.mask & (1U << setting)) != 0;
  gboolean is_waiting = is_crop && !settings->has_format && (settings->wished & (1U << setting));
  gint64 values[PH_N_SETTINGS] = { 0 };
  PhPacking packing;
  guint32 modes = 0;

  if (!device || is_waiting || !(is_crop ? read_crop : read_overlay) (device, values, NULL))
    return settings->wishes[setting];
  if (setting == PH_SETTING_MODE)
    return values[setting] & SWITCHED_ON ? values[setting] & ~SWITCHED_ON : 0;
  if (setting != PH_SETTING_CHROMA_KEY)
    return values[setting];
  return find_packing (device, &packing, &modes, NULL)
      ? ph_packing_unpack (&packing, (guint32) values[setting]) & COLOUR_BITS
      : settings->wishes[setting];
}

void
ph_settings_get (PhSettings *settings, PhSetting setting, GValue *value)
{
  PH_V4L2_OBJECT_LOCKED (settings->v4l2object);
  gint64 number = read_back (settings, setting);

  if (G_VALUE_HOLDS_INT (value))
    g_value_set_int (value, (int) number);
  else if (G_VALUE_HOLDS_UINT (value))
    g_value_set_uint (value, (guint) number);
  else
    g_value_set_flags (value, (guint) number);
}

void
ph_settings_set_window (PhSettings *settings, const struct v4l2_rect *window)
{
  PH_V4L2_OBJECT_LOCKED (settings->v4l2object);

  store_rectangle (
      settings->wishes + PH_SETTING_WINDOW_LEFT, window ? window : &(struct v4l2_rect){ 0 });
  if (window) {
    settings->wished |= RECTANGLE (WINDOW);
    apply (settings, RECTANGLE (WINDOW), NULL);
  } else {
    settings->wished &= ~RECTANGLE (WINDOW);
    restore (settings, &window_group, RECTANGLE (WINDOW));
  }
}

gboolean
ph_settings_forbid_overlay (PhSettings *settings)
{
  PH_V4L2_OBJECT_LOCKED (settings->v4l2object);

  return (settings->wished & BIT (MODE)) && settings->wishes[PH_SETTING_MODE] == 0;
}

gboolean
ph_settings_apply (PhSettings *settings, gboolean has_format, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (settings->v4l2object);

  settings->has_format = has_format;
  return apply (settings, settings->wished, error);
}

void
ph_settings_leave_format (PhSettings *settings)
{
  PH_V4L2_OBJECT_LOCKED (settings->v4l2object);

  restore (settings, &crop_group, G_MAXUINT);
  settings->has_format = FALSE;
}

void
ph_settings_restore (PhSettings *settings)
{
  PH_V4L2_OBJECT_LOCKED (settings->v4l2object);

  ph_settings_leave_format (settings);
  restore (settings, &mode_group, G_MAXUINT);
  restore (settings, &window_group, G_MAXUINT);
  settings->warned = 0;
}

static GType
get_mode_type (void)
{
  static GFlagsValue values[PH_N_OVERLAY_MODES + 2] = { { 0, "The overlay is off", "none" } };
  static GType type;

  for (guint i = 0; i < PH_N_OVERLAY_MODES; i++)
    values[i + 1] = (GFlagsValue){ ph_overlay_modes[i].flag, ph_overlay_modes[i].description,
      ph_overlay_modes[i].name };
  return ph_flags_register_once (&type, "GstPinholeOverlayMode", values);
}

void
ph_settings_install (GObjectClass *klass, guint first_id)
{
  static const struct {
    const char *name;
    const char *nick;
    const char *blurb;
    guint most; /* 0 for a signed number */
  } numbers[PH_SETTING_MODE] = {
    { "overlay-left", "Overlay left", "The column of the OSD at the video's left edge" },
    { "overlay-top", "Overlay top", "The row of the OSD at the video's top edge" },
    { "overlay-width", "Overlay width", "The width of the overlay window", G_MAXUINT },
    { "overlay-height", "Overlay height", "The height of the overlay window", G_MAXUINT },
    { "crop-left", "Crop left", "The left edge of the video in the output signal" },
    { "crop-top", "Crop top", "The top edge of the video in the output signal" },
    { "crop-width", "Crop width", "The width of the video in the output signal", G_MAXUINT },
    { "crop-height", "Crop height", "The height of the video in the output signal", G_MAXUINT },
    { "chroma-key", "Chroma key", "The colour for the two key modes, as 0xRRGGBB", COLOUR_BITS },
    { "global-alpha", "Global alpha", "The opacity of the OSD in the global-alpha mode",
        G_MAXUINT8 },
  };
  GParamFlags flags = PH_SET_IN_PLAYING | GST_PARAM_CONTROLLABLE;

  for (guint i = 0; i < G_N_ELEMENTS (numbers); i++)
    g_object_class_install_property (klass, first_id + i,
        numbers[i].most == 0
            ? g_param_spec_int (
                  numbers[i].name, numbers[i].nick, numbers[i].blurb, G_MININT, G_MAXINT, 0, flags)
            : g_param_spec_uint (numbers[i].name, numbers[i].nick, numbers[i].blurb, 0,
                  numbers[i].most, i == PH_SETTING_GLOBAL_ALPHA ? G_MAXUINT8 : 0, flags));
  g_object_class_install_property (klass, first_id + PH_SETTING_MODE,
      g_param_spec_flags ("overlay-mode", "Overlay mode",
          "How the on-screen display (OSD) goes over the video; unset leaves the device's choice",
          get_mode_type (), 0, PH_SET_IN_PLAYING));
}
