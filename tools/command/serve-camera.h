/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The camera that pinhole serve looks after: what it offers and shows while there is no picture. */
#pragma once

#include "placeholder.h"
#include "serve-options.h"

typedef struct {
  /* The events of the first count the readers. Those of the second tell of each new format. */
  PhDevice *output;
  PhDevice *capture;
  /* What it offers while idle. */
  PhFormat format;
  PhFraction rate;
  /* The command finds a capture device, unless it asks for the output end. */
  gboolean hides_output;

  /*< private >*/
  gboolean is_kept_while_idle;
  gboolean is_kept_for_command;
  gboolean is_idle;
  Placeholder *placeholder;
  GBytes *idle_frame;
  gboolean has_shown_frame;
  /* As it was found, if it has been changed. */
  struct {
    gboolean is_known;
    PhFormat format;
    PhFraction rate;
    guint32 keep_format;
    guint32 timeout_ms;
  } before;
} ServedCamera;

/* The camera starts idle. */
ServedCamera *served_camera_open (
    const char *selector, const ServeOptions *options, GError **error);
/* Puts its settings back as they were. */
void served_camera_close (ServedCamera *camera);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (ServedCamera, served_camera_close)

/* Before the command starts, and after it has gone. */
gboolean served_camera_hand_over (ServedCamera *camera, GError **error);
gboolean served_camera_take_back (ServedCamera *camera, GError **error);
/* After a change of format, for which the driver drops the placeholder. */
gboolean served_camera_follow_format (ServedCamera *camera, GError **error);
