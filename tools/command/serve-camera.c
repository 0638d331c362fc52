/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "serve-camera.h"

#include "sys/camera.h"
#include "sys/discovery.h"
#include "sys/events.h"
#include "sys/standby.h"
#include "sys/text.h"

/* Browsers give up on a camera that stays silent, as it would while the command hangs. */
#define USUAL_TIMEOUT_MS 3000

static PhDevice *
open_end (int number, guint32 job, GError **error)
{
  g_autofree char *path = g_strdup_printf ("/dev/video%d", number);
  g_autoptr (PhDevice) node = ph_device_open (path, error);

  return node && ph_discover_require_job (node, job, error) ? g_steal_pointer (&node) : NULL;
}

static gboolean
open_ends (ServedCamera *camera, const char *selector, PhCamera *info, GError **error)
{
  const char *text = NULL;
  g_autoptr (PhDevice) named = ph_selector_parse (selector, &text) == PH_SELECT_PATH
      ? ph_device_open (text, error)
      : ph_discover_select (selector, PH_JOB_VIDEO_OUTPUT, error);

  if (!named || !ph_camera_query (named, info, error))
    return FALSE;
  camera->output = open_end (info->output_nr, PH_JOB_VIDEO_OUTPUT, error);
  if (!camera->output || !ph_standby_claim (camera->output, error))
    return FALSE;
  if (info->status & PINHOLE_STATUS_PRODUCING)
    return ph_fail (error, PH_ERROR_BUSY,
        _ ("%s has a producer already. Stop that program first; “pinhole doctor” names it."),
        camera->output->path);

  camera->capture = open_end (info->video_nr, PH_JOB_VIDEO_CAPTURE, error);
  if (!camera->capture)
    return FALSE;
  return (ph_events_subscribe (camera->output, PH_EVENT_READERS, 0) &&
             ph_events_subscribe (camera->capture, PH_EVENT_SOURCE_CHANGE, 0)) ||
      ph_device_check (camera->output, "VIDIOC_SUBSCRIBE_EVENT", errno, error);
}

static gboolean
note_settings (ServedCamera *camera, GError **error)
{
  camera->before.rate = ph_rate_get (camera->capture, NULL);
  camera->before.is_known = ph_format_get (camera->output, &camera->before.format, error) &&
      ph_standby_get (
          camera->output, PINHOLE_CID_KEEP_FORMAT, &camera->before.keep_format, error) &&
      ph_standby_get (camera->output, PINHOLE_CID_TIMEOUT, &camera->before.timeout_ms, error);
  return camera->before.is_known;
}

static gboolean
keep_format (ServedCamera *camera, gboolean keep, GError **error)
{
  return ph_standby_set (camera->output, PINHOLE_CID_KEEP_FORMAT, keep, error);
}

static gboolean
offer (ServedCamera *camera, PhFormat *format, PhFraction *rate, gboolean keep, GError **error)
{
  gboolean is_set = keep_format (camera, FALSE, error) &&
      ph_format_set (camera->output, format, error) && ph_rate_set (camera->output, rate, error);

  return keep_format (camera, keep, is_set ? error : NULL) && is_set;
}

static gboolean
offer_first (ServedCamera *camera, const ServeOptions *options, GError **error)
{
  const PhFormat *present = &camera->before.format;
  const PhFormat wish = {
    .type = camera->output->type,
    .fourcc = options->fourcc ? options->fourcc : present->fourcc,
    .width = options->width ? options->width : present->width,
    .height = options->height ? options->height : present->height,
    .field = V4L2_FIELD_NONE,
  };
  PhFormat *format = &camera->format;

  *format = wish;
  camera->rate = options->rate.numerator ? options->rate : camera->before.rate;
  if (!offer (camera, format, &camera->rate, camera->is_kept_while_idle, error))
    return FALSE;
  if (format->fourcc == wish.fourcc && format->width == wish.width && format->height == wish.height)
    return TRUE;
  return ph_fail (error, PH_ERROR_SETTINGS,
      _ ("%s cannot offer %s at %ux%u. “pinhole list” shows its formats and sizes."),
      camera->output->path, ph_fourcc_name (wish.fourcc).text, wish.width, wish.height);
}

/* With no @frame, a placeholder that another program has set stays. */
static gboolean
show (ServedCamera *camera, GBytes *frame, GError **error)
{
  camera->has_shown_frame |= frame != NULL;
  return !frame || ph_standby_set_placeholder (camera->output, frame, error);
}

static gboolean
set_timeout (ServedCamera *camera, guint32 timeout_ms, GError **error)
{
  if (timeout_ms == SERVE_USUAL_TIMEOUT)
    timeout_ms = camera->before.timeout_ms ? camera->before.timeout_ms : USUAL_TIMEOUT_MS;
  return ph_standby_set (camera->output, PINHOLE_CID_TIMEOUT, timeout_ms, error);
}

ServedCamera *
served_camera_open (const char *selector, const ServeOptions *options, GError **error)
{
  g_autoptr (ServedCamera) camera = g_new0 (ServedCamera, 1);
  PhCamera info;

  camera->placeholder = placeholder_load (options->placeholder, error);
  if (!camera->placeholder || !open_ends (camera, selector, &info, error) ||
      !note_settings (camera, error))
    return NULL;

  /* With exclusive caps, only a kept format makes a node with no producer look like a camera.
   * Otherwise the command may choose any format, and the driver fits its frames to the readers. */
  gboolean is_exclusive =
      (info.flags & PINHOLE_CAMERA_LOOPBACK) && (info.flags & PINHOLE_CAMERA_EXCLUSIVE_CAPS);
  camera->hides_output = is_exclusive && !options->hide_while_starting;
  camera->is_kept_while_idle = is_exclusive || camera->before.keep_format;
  camera->is_kept_for_command = is_exclusive ? camera->hides_output : camera->is_kept_while_idle;
  camera->is_idle = TRUE;

  if (!offer_first (camera, options, error) || !set_timeout (camera, options->timeout_ms, error) ||
      !placeholder_render (camera->placeholder, &camera->format, &camera->idle_frame, error) ||
      !show (camera, camera->idle_frame, error))
    return NULL;
  return g_steal_pointer (&camera);
}

void
served_camera_close (ServedCamera *camera)
{
  if (camera->has_shown_frame)
    ph_standby_set_placeholder (camera->output, NULL, NULL);
  if (camera->before.is_known) {
    offer (camera, &camera->before.format, &camera->before.rate, camera->before.keep_format != 0,
        NULL);
    ph_standby_set (camera->output, PINHOLE_CID_TIMEOUT, camera->before.timeout_ms, NULL);
  }
  g_clear_pointer (&camera->idle_frame, g_bytes_unref);
  g_clear_pointer (&camera->placeholder, placeholder_free);
  g_clear_pointer (&camera->capture, ph_device_unref);
  g_clear_pointer (&camera->output, ph_device_unref);
  g_free (camera);
}

gboolean
served_camera_hand_over (ServedCamera *camera, GError **error)
{
  camera->is_idle = FALSE;
  return keep_format (camera, camera->is_kept_for_command, error);
}

gboolean
served_camera_take_back (ServedCamera *camera, GError **error)
{
  PhFormat format = camera->format;
  PhFraction rate = camera->rate;

  camera->is_idle = TRUE;
  /* Nothing has changed, and to lift keep_format even for a moment could hide the camera. */
  if (camera->is_kept_for_command)
    return TRUE;
  return offer (camera, &format, &rate, camera->is_kept_while_idle, error) &&
      show (camera, camera->idle_frame, error);
}

static gboolean
get_present_format (ServedCamera *camera, PhFormat *format, GError **error)
{
  if (!ph_format_get (camera->capture, format, error))
    return FALSE;
  format->type = camera->format.type;
  return TRUE;
}

gboolean
served_camera_follow_format (ServedCamera *camera, GError **error)
{
  g_autoptr (GBytes) frame = NULL;
  PhFormat format;
  PhFormat later;

  if (!get_present_format (camera, &format, error))
    return FALSE;
  if (ph_format_equal (&format, &camera->format))
    return show (camera, camera->idle_frame, error);
  /* The producer is not our command. */
  if (camera->is_idle)
    return TRUE;

  if (!placeholder_render (camera->placeholder, &format, &frame, error) ||
      !get_present_format (camera, &later, error))
    return FALSE;
  /* If it has changed again meanwhile, another event is waiting. */
  return !ph_format_equal (&format, &later) || show (camera, frame, error);
}
