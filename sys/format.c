/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "format.h"

#include <glib/gi18n-lib.h>
#include <string.h>

static gboolean
is_single_planar_video (enum v4l2_buf_type type)
{
  return type == V4L2_BUF_TYPE_VIDEO_CAPTURE || type == V4L2_BUF_TYPE_VIDEO_OUTPUT;
}

static void
from_single_planar (PhFormat *format, const struct v4l2_pix_format *pix)
{
  format->fourcc = pix->pixelformat;
  format->width = pix->width;
  format->height = pix->height;
  format->field = pix->field;
  format->color.colorspace = pix->colorspace;
  format->memories[0] = (PhMemoryFormat){ pix->bytesperline, pix->sizeimage };
  if (pix->priv == V4L2_PIX_FMT_PRIV_MAGIC) {
    format->flags = pix->flags;
    format->color = (PhColor){ pix->colorspace, pix->xfer_func, pix->ycbcr_enc, pix->quantization };
  }
}

static void
from_multi_planar (PhFormat *format, const struct v4l2_pix_format_mplane *pix)
{
  format->fourcc = pix->pixelformat;
  format->width = pix->width;
  format->height = pix->height;
  format->field = pix->field;
  format->flags = pix->flags;
  format->color = (PhColor){ pix->colorspace, pix->xfer_func, pix->ycbcr_enc, pix->quantization };
  /* No memories at all is refused with the rest of what is out of bounds. */
  format->n_memories = pix->num_planes <= PH_MAX_PLANES ? pix->num_planes : 0;
  for (guint i = 0; i < format->n_memories; i++)
    format->memories[i] =
        (PhMemoryFormat){ pix->plane_fmt[i].bytesperline, pix->plane_fmt[i].sizeimage };
}

static void
from_meta (PhFormat *format, const struct v4l2_format *raw)
{
  PhMetaFormat meta;

  memcpy (&meta, raw->fmt.raw_data, sizeof meta);
  format->fourcc = meta.dataformat;
  format->width = meta.width;
  format->height = meta.height;
  format->memories[0] = (PhMemoryFormat){ meta.bytesperline, meta.buffersize };
}

static void
from_vbi (PhFormat *format, const struct v4l2_vbi_format *vbi)
{
  guint64 lines = MIN ((guint64) vbi->count[0] + vbi->count[1], G_MAXUINT32);

  format->vbi = *vbi;
  format->fourcc = vbi->sample_format;
  format->memories[0] = (PhMemoryFormat){ vbi->samples_per_line,
    (guint32) MIN (lines * vbi->samples_per_line, G_MAXUINT32) };
}

void
ph_format_from_v4l2 (PhFormat *format, const struct v4l2_format *raw)
{
  memset (format, 0, sizeof *format);
  format->type = raw->type;
  format->n_memories = 1;

  switch (raw->type) {
    case V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE:
    case V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE:
      from_multi_planar (format, &raw->fmt.pix_mp);
      break;
    case V4L2_BUF_TYPE_META_CAPTURE:
    case V4L2_BUF_TYPE_META_OUTPUT:
      from_meta (format, raw);
      break;
    case V4L2_BUF_TYPE_VBI_CAPTURE:
    case V4L2_BUF_TYPE_VBI_OUTPUT:
      from_vbi (format, &raw->fmt.vbi);
      break;
    case V4L2_BUF_TYPE_SLICED_VBI_CAPTURE:
    case V4L2_BUF_TYPE_SLICED_VBI_OUTPUT:
      format->sliced = raw->fmt.sliced;
      format->memories[0].size = raw->fmt.sliced.io_size;
      break;
    case V4L2_BUF_TYPE_SDR_CAPTURE:
    case V4L2_BUF_TYPE_SDR_OUTPUT:
      format->fourcc = raw->fmt.sdr.pixelformat;
      format->memories[0].size = raw->fmt.sdr.buffersize;
      break;
    default:
      from_single_planar (format, &raw->fmt.pix);
  }
}

static void
to_single_planar (const PhFormat *format, struct v4l2_pix_format *pix)
{
  *pix = (struct v4l2_pix_format){
    .width = format->width,
    .height = format->height,
    .pixelformat = format->fourcc,
    .field = format->field,
    .bytesperline = format->memories[0].stride,
    .sizeimage = format->memories[0].size,
    .colorspace = format->color.colorspace,
    .priv = V4L2_PIX_FMT_PRIV_MAGIC,
    .flags = format->flags,
    .ycbcr_enc = format->color.encoding,
    .quantization = format->color.quantization,
    .xfer_func = format->color.transfer,
  };
}

static void
to_multi_planar (const PhFormat *format, struct v4l2_pix_format_mplane *pix)
{
  *pix = (struct v4l2_pix_format_mplane){
    .width = format->width,
    .height = format->height,
    .pixelformat = format->fourcc,
    .field = format->field,
    .colorspace = format->color.colorspace,
    .num_planes = (__u8) format->n_memories,
    .flags = (__u8) format->flags,
    .ycbcr_enc = (__u8) format->color.encoding,
    .quantization = (__u8) format->color.quantization,
    .xfer_func = (__u8) format->color.transfer,
  };
  for (guint i = 0; i < format->n_memories; i++) {
    pix->plane_fmt[i].bytesperline = format->memories[i].stride;
    pix->plane_fmt[i].sizeimage = format->memories[i].size;
  }
}

void
ph_format_to_v4l2 (const PhFormat *format, struct v4l2_format *raw)
{
  const PhMemoryFormat *memory = &format->memories[0];
  PhMetaFormat meta = { format->fourcc, memory->size, format->width, format->height,
    memory->stride };

  memset (raw, 0, sizeof *raw);
  raw->type = format->type;

  switch (format->type) {
    case V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE:
    case V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE:
      to_multi_planar (format, &raw->fmt.pix_mp);
      break;
    case V4L2_BUF_TYPE_META_CAPTURE:
    case V4L2_BUF_TYPE_META_OUTPUT:
      memcpy (raw->fmt.raw_data, &meta, sizeof meta);
      break;
    case V4L2_BUF_TYPE_VBI_CAPTURE:
    case V4L2_BUF_TYPE_VBI_OUTPUT:
      raw->fmt.vbi = format->vbi;
      break;
    case V4L2_BUF_TYPE_SLICED_VBI_CAPTURE:
    case V4L2_BUF_TYPE_SLICED_VBI_OUTPUT:
      raw->fmt.sliced = format->sliced;
      break;
    case V4L2_BUF_TYPE_SDR_CAPTURE:
    case V4L2_BUF_TYPE_SDR_OUTPUT:
      raw->fmt.sdr.pixelformat = format->fourcc;
      raw->fmt.sdr.buffersize = memory->size;
      break;
    default:
      to_single_planar (format, &raw->fmt.pix);
  }
}

gboolean
ph_format_equal (const PhFormat *a, const PhFormat *b)
{
  return a->fourcc == b->fourcc && a->width == b->width && a->height == b->height &&
      a->field == b->field && a->n_memories == b->n_memories &&
      memcmp (&a->color, &b->color, sizeof a->color) == 0 &&
      memcmp (a->memories, b->memories, sizeof a->memories) == 0;
}

static gboolean
exchange (
    PhDevice *device, unsigned long request, const char *call, PhFormat *format, GError **error)
{
  struct v4l2_format raw;

  format->type = device->type;
  ph_format_to_v4l2 (format, &raw);
  if (!ph_device_check (device, call, ph_ioctl (device->fd, request, &raw), error))
    return FALSE;
  raw.type = device->type;
  ph_format_from_v4l2 (format, &raw);
  return TRUE;
}

gboolean
ph_format_get (PhDevice *device, PhFormat *format, GError **error)
{
  *format = (PhFormat){ 0 };
  return exchange (device, VIDIOC_G_FMT, "VIDIOC_G_FMT", format, error);
}

gboolean
ph_format_try (PhDevice *device, PhFormat *format, GError **error)
{
  return exchange (device, VIDIOC_TRY_FMT, "VIDIOC_TRY_FMT", format, error);
}

gboolean
ph_format_set (PhDevice *device, PhFormat *format, GError **error)
{
  g_autoptr (GError) refusal = NULL;

  if (!exchange (device, VIDIOC_S_FMT, "VIDIOC_S_FMT", format, &refusal)) {
    /* A device with one format need not have the call. */
    if (ph_error_get_errno (refusal) != ENOTTY) {
      g_propagate_error (error, g_steal_pointer (&refusal));
      return FALSE;
    }
    if (!ph_format_get (device, format, error))
      return FALSE;
  }

  gboolean sane = format->n_memories > 0 && format->width <= PH_MAX_DIMENSION &&
      format->height <= PH_MAX_DIMENSION;
  for (guint i = 0; i < format->n_memories; i++)
    sane &= MAX (format->memories[i].size, format->memories[i].stride) <= PH_MAX_FRAME_BYTES;

  return sane ||
      ph_fail (error, PH_ERROR_SETTINGS,
          _ ("The driver of %s describes a frame that cannot exist (%ux%u, %u bytes). Try another "
             "format or size."),
          device->path, format->width, format->height, format->memories[0].size);
}

PhFraction
ph_rate_from_interval (struct v4l2_fract interval)
{
  PhFraction rate = { interval.denominator, interval.numerator };
  guint32 divisor = rate.numerator;

  if (rate.numerator == 0 || rate.denominator == 0)
    return (PhFraction){ 0, 1 };

  for (guint32 rest = rate.denominator; rest != 0;) {
    guint32 next = divisor % rest;

    divisor = rest;
    rest = next;
  }
  rate = (PhFraction){ rate.numerator / divisor, rate.denominator / divisor };
  if (rate.numerator > G_MAXINT || rate.denominator > G_MAXINT)
    rate = (PhFraction){ MAX (rate.numerator / 2, 1), MAX (rate.denominator / 2, 1) };
  return rate;
}

int
ph_fraction_compare (PhFraction a, PhFraction b)
{
  guint64 left = (guint64) a.numerator * b.denominator;
  guint64 right = (guint64) b.numerator * a.denominator;

  return (left > right) - (left < right);
}

gboolean
ph_rates_are_alike (PhFraction a, PhFraction b)
{
  guint64 left = (guint64) a.numerator * b.denominator;
  guint64 right = (guint64) b.numerator * a.denominator;

  return MAX (left, right) - MIN (left, right) <= left / 2000;
}

/* The two halves of the union begin alike, so the capture one serves both directions. */
G_STATIC_ASSERT (offsetof (struct v4l2_captureparm, timeperframe) ==
    offsetof (struct v4l2_outputparm, timeperframe));

PhFraction
ph_rate_from_timings (const struct v4l2_bt_timings *timings)
{
  double pixels = (double) V4L2_DV_BT_FRAME_WIDTH (timings) * V4L2_DV_BT_FRAME_HEIGHT (timings);
  double rate = pixels > 0 ? (double) timings->pixelclock / pixels : 0;

  if (rate < 1 || rate > 1000)
    return (PhFraction){ 0, 1 };
  if (timings->flags & V4L2_DV_FL_REDUCED_FPS)
    rate /= 1.001;

  /* A receiver's measure of the clock is never exact. */
  guint32 whole = (guint32) (rate + 0.5);
  const PhFraction usual[] = { { whole, 1 }, { 1000 * whole, 1001 } };
  PhFraction measured =
      ph_rate_from_interval ((struct v4l2_fract){ 1000, (guint32) (1000 * rate + 0.5) });

  for (guint i = 0; i < G_N_ELEMENTS (usual); i++) {
    if (ph_rates_are_alike (usual[i], measured))
      return usual[i];
  }
  return measured;
}

/* A receiver need not have G_PARM, since its signal sets the rate. */
static PhFraction
get_rate_of_signal (PhDevice *device)
{
  struct v4l2_dv_timings timings = { 0 };
  v4l2_std_id standard = 0;

  if (ph_ioctl (device->fd, VIDIOC_G_DV_TIMINGS, &timings) == 0)
    return ph_rate_from_timings (&timings.bt);
  if (ph_ioctl (device->fd, VIDIOC_G_STD, &standard) != 0 ||
      !(standard & V4L2_STD_525_60) == !(standard & V4L2_STD_625_50))
    return (PhFraction){ 0, 1 };
  return standard & V4L2_STD_525_60 ? (PhFraction){ 30000, 1001 } : (PhFraction){ 25, 1 };
}

PhFraction
ph_rate_get (PhDevice *device, gboolean *adjustable)
{
  struct v4l2_streamparm parameters = { .type = device->type };
  gboolean video = is_single_planar_video (device->type) || V4L2_TYPE_IS_MULTIPLANAR (device->type);

  if (!video || ph_ioctl (device->fd, VIDIOC_G_PARM, &parameters) != 0)
    memset (&parameters, 0, sizeof parameters);
  if (adjustable)
    *adjustable = (parameters.parm.capture.capability & V4L2_CAP_TIMEPERFRAME) != 0;

  PhFraction rate = ph_rate_from_interval (parameters.parm.capture.timeperframe);
  return rate.numerator == 0 && video && !V4L2_TYPE_IS_OUTPUT (device->type)
      ? get_rate_of_signal (device)
      : rate;
}

gboolean
ph_rate_set (PhDevice *device, PhFraction *rate, GError **error)
{
  struct v4l2_streamparm parameters = {
    .type = device->type,
    .parm.capture.timeperframe = { rate->denominator, rate->numerator },
  };
  int number = rate->numerator ? ph_ioctl (device->fd, VIDIOC_S_PARM, &parameters) : ENOTTY;

  /* After any other refusal the device still streams, at the rate that it then reports. */
  if (number == ENODEV)
    return ph_device_check (device, "VIDIOC_S_PARM", number, error);

  PhFraction answer = number == 0 ? ph_rate_from_interval (parameters.parm.capture.timeperframe)
                                  : ph_rate_get (device, NULL);
  if (answer.numerator != 0 && !ph_rates_are_alike (answer, *rate))
    *rate = answer;
  return TRUE;
}
