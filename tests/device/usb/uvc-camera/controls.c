/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "controls.h"

#include "bytes.h"

enum { ERROR_WRONG_STATE = 2, ERROR_INVALID_CONTROL = 6 };
enum { EXPOSURE_MANUAL = 1, EXPOSURE_APERTURE_PRIORITY = 8 };

/* From the default, by unit and selector. */
static guint32 changes[256][256];
static guint32 last_error;

/* As on a real camera, an automatic mode locks the value that it governs. */
static gboolean
is_locked (guint type, guint unit, guint selector)
{
  if (type == UVC_VC_INPUT_TERMINAL && selector == UVC_CT_EXPOSURE_TIME_ABSOLUTE_CONTROL)
    return changes[unit][UVC_CT_AE_MODE_CONTROL] == 0;
  return type == UVC_VC_PROCESSING_UNIT && selector == UVC_PU_WHITE_BALANCE_TEMPERATURE_CONTROL &&
      changes[unit][UVC_PU_WHITE_BALANCE_TEMPERATURE_AUTO_CONTROL] == 0;
}

static gboolean
refuse (guint32 error)
{
  last_error = error;
  return FALSE;
}

gboolean
controls_ask (const Descriptors *descriptors, const Options *options, guint unit, guint request,
    guint selector, GByteArray *data)
{
  guint type = descriptors->unit_types[unit];
  gboolean is_exposure_mode = type == UVC_VC_INPUT_TERMINAL && selector == UVC_CT_AE_MODE_CONTROL;
  gboolean is_mains =
      type == UVC_VC_PROCESSING_UNIT && selector == UVC_PU_POWER_LINE_FREQUENCY_CONTROL;
  guint32 most = data->len == 1 ? 1 : 255;
  guint32 usual = is_exposure_mode ? EXPOSURE_APERTURE_PRIORITY : (most + 1) / 2;
  const guint32 answers[8] = {
    [UVC_GET_CUR & 7] = unit != 0 ? usual + changes[unit][selector] : last_error,
    [UVC_GET_MAX & 7] = is_mains ? 2 : most,
    [UVC_GET_RES & 7] = is_exposure_mode ? EXPOSURE_MANUAL | EXPOSURE_APERTURE_PRIORITY : 1,
    [UVC_GET_LEN & 7] = 2,
    [UVC_GET_INFO & 7] = UVC_CONTROL_CAP_GET | UVC_CONTROL_CAP_SET,
    [UVC_GET_DEF & 7] = usual,
  };

  if (type == UVC_VC_PROCESSING_UNIT && (int) selector == options->broken_control &&
      request != UVC_GET_INFO)
    return refuse (ERROR_INVALID_CONTROL);
  if (request != UVC_SET_CUR)
    put_le (data->data, data->len, answers[request & 7]);
  else if (is_locked (type, unit, selector))
    return refuse (ERROR_WRONG_STATE);
  else
    changes[unit][selector] = get_le (data->data, data->len) - usual;
  return TRUE;
}
