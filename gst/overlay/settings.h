/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesink's properties for the overlay and the crop: what was asked for, and what to put back.
 * All of these take the V4L2 object's lock. */
#pragma once

#include "element/v4l2object.h"

typedef enum {
  PH_SETTING_WINDOW_LEFT,
  PH_SETTING_WINDOW_TOP,
  PH_SETTING_WINDOW_WIDTH,
  PH_SETTING_WINDOW_HEIGHT,
  PH_SETTING_CROP_LEFT,
  PH_SETTING_CROP_TOP,
  PH_SETTING_CROP_WIDTH,
  PH_SETTING_CROP_HEIGHT,
  PH_SETTING_CHROMA_KEY,
  PH_SETTING_GLOBAL_ALPHA,
  PH_SETTING_MODE,
  PH_N_SETTINGS,
} PhSetting;

/* The masks have a bit for each PhSetting. */
typedef struct {
  PhV4l2Object *v4l2object;
  gboolean has_format;

  guint wished;
  gint64 wishes[PH_N_SETTINGS];
  guint changed;
  gint64 originals[PH_N_SETTINGS];
  guint warned;
} PhSettings;

/* Their IDs are @first_id plus each PhSetting. */
void ph_settings_install (GObjectClass *klass, guint first_id);
void ph_settings_init (PhSettings *settings, PhV4l2Object *v4l2object);

void ph_settings_set (PhSettings *settings, PhSetting setting, const GValue *value);
/* The device's value while it is open. */
void ph_settings_get (PhSettings *settings, PhSetting setting, GValue *value);
/* NULL gives the device its own window back. */
void ph_settings_set_window (PhSettings *settings, const struct v4l2_rect *window);
/* Whether overlay-mode was set to none. */
gboolean ph_settings_forbid_overlay (PhSettings *settings);

/* For when the device has been opened, and with @has_format each time its format has been set.
 * Fails for the mode, and only warns of the rest. */
gboolean ph_settings_apply (PhSettings *settings, gboolean has_format, GError **error);
/* A crop belongs to one format, so this goes before setting another. */
void ph_settings_leave_format (PhSettings *settings);
/* Puts back all that was changed. The wishes stay for the next start. */
void ph_settings_restore (PhSettings *settings);
