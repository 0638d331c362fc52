/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "enums.h"

#include "sys/compat.h"

static const GEnumValue io_modes[] = {
  { PH_IO_MODE_AUTO, "The first that works of dmabuf, mmap, userptr and rw", "auto" },
  { PH_IO_MODE_RW, "Copy with read() or write()", "rw" },
  { PH_IO_MODE_MMAP, "Map the driver's buffers", "mmap" },
  { PH_IO_MODE_USERPTR, "Give the driver pointers to the pipeline's memory", "userptr" },
  { PH_IO_MODE_DMABUF, "Export the driver's buffers as DMABUF", "dmabuf" },
  { PH_IO_MODE_DMABUF_IMPORT, "Give the driver the pipeline's DMABUFs", "dmabuf-import" },
  { 0 },
};

GType
ph_enum_register_once (GType *type, const char *name, const GEnumValue *values)
{
  if (g_once_init_enter (type))
    g_once_init_leave (type, g_enum_register_static (name, values));
  return *type;
}

GType
ph_flags_register_once (GType *type, const char *name, const GFlagsValue *values)
{
  if (g_once_init_enter (type))
    g_once_init_leave (type, g_flags_register_static (name, values));
  return *type;
}

GType
ph_io_mode_get_type (void)
{
  static GType type;

  return ph_enum_register_once (&type, "GstPinholeIOMode", io_modes);
}

const char *
ph_io_mode_get_nick (PhIoMode mode)
{
  return io_modes[mode].value_nick;
}

GType
ph_timestamps_get_type (void)
{
  static const GEnumValue values[] = {
    { PH_TIMESTAMPS_AUTO, "The driver's, corrected where they cannot be right", "auto" },
    { PH_TIMESTAMPS_DRIVER, "The driver's, steps and all", "driver" },
    { PH_TIMESTAMPS_ARRIVAL, "The time at which each frame is dequeued", "arrival" },
    { 0 },
  };
  static GType type;

  return ph_enum_register_once (&type, "GstPinholeTimestamps", values);
}

GType
ph_fill_get_type (void)
{
  static const GEnumValue values[] = {
    { PH_FILL_NONE, "Send GAP events", "none" },
    { PH_FILL_REPEAT, "Repeat the last frame", "repeat" },
    { PH_FILL_BLACK, "Send black frames", "black" },
    { 0 },
  };
  static GType type;

  return ph_enum_register_once (&type, "GstPinholeFill", values);
}

GType
ph_corrupt_frames_get_type (void)
{
  static const GEnumValue values[] = {
    { PH_CORRUPT_FRAMES_AUTO, "Pass a fault that nearly every frame has, and drop the exception",
        "auto" },
    { PH_CORRUPT_FRAMES_DROP, "Drop every frame that has a fault", "drop" },
    { PH_CORRUPT_FRAMES_PASS, "Pass every frame that has data", "pass" },
    { 0 },
  };
  static GType type;

  return ph_enum_register_once (&type, "GstPinholeCorruptFrames", values);
}

GType
ph_norm_get_type (void)
{
  /* clang-format off */
#define NORM(mask, nick) { (int) V4L2_STD_##mask, nick, nick }
  static const GEnumValue values[] = {
    NORM (UNKNOWN, "none"),
    NORM (NTSC, "NTSC"), NORM (NTSC_M, "NTSC-M"), NORM (NTSC_M_JP, "NTSC-M-JP"),
    NORM (NTSC_M_KR, "NTSC-M-KR"), NORM (NTSC_443, "NTSC-443"),
    NORM (PAL, "PAL"), NORM (PAL_BG, "PAL-BG"), NORM (PAL_B, "PAL-B"), NORM (PAL_B1, "PAL-B1"),
    NORM (PAL_G, "PAL-G"), NORM (PAL_H, "PAL-H"), NORM (PAL_I, "PAL-I"), NORM (PAL_DK, "PAL-DK"),
    NORM (PAL_D, "PAL-D"), NORM (PAL_D1, "PAL-D1"), NORM (PAL_K, "PAL-K"), NORM (PAL_M, "PAL-M"),
    NORM (PAL_N, "PAL-N"), NORM (PAL_Nc, "PAL-Nc"), NORM (PAL_60, "PAL-60"),
    NORM (SECAM, "SECAM"), NORM (SECAM_B, "SECAM-B"), NORM (SECAM_G, "SECAM-G"),
    NORM (SECAM_H, "SECAM-H"), NORM (SECAM_DK, "SECAM-DK"), NORM (SECAM_D, "SECAM-D"),
    NORM (SECAM_K, "SECAM-K"), NORM (SECAM_K1, "SECAM-K1"), NORM (SECAM_L, "SECAM-L"),
    NORM (SECAM_LC, "SECAM-Lc"),
    { 0 },
  };
  /* clang-format on */
  static GType type;

  return ph_enum_register_once (&type, "GstPinholeNorm", values);
}

GType
ph_graph_mode_get_type (void)
{
  static const GEnumValue values[] = {
    { PH_GRAPH_AUTO, "Change what the caps need", "auto" },
    { PH_GRAPH_KEEP, "Change nothing", "keep" },
    { 0 },
  };
  static GType type;

  return ph_enum_register_once (&type, "GstPinholeGraph", values);
}

GType
ph_device_flags_get_type (void)
{
  static const GFlagsValue values[] = {
    { V4L2_CAP_VIDEO_CAPTURE, "Captures video", "capture" },
    { V4L2_CAP_VIDEO_OUTPUT, "Outputs video", "output" },
    { V4L2_CAP_VIDEO_OVERLAY, "Has a capture overlay", "overlay" },
    { V4L2_CAP_VBI_CAPTURE, "Captures VBI", "vbi-capture" },
    { V4L2_CAP_VBI_OUTPUT, "Outputs VBI", "vbi-output" },
    { V4L2_CAP_TUNER, "Has a tuner", "tuner" },
    { V4L2_CAP_AUDIO, "Has audio connectors", "audio" },
    { 0 },
  };
  static GType type;

  return ph_flags_register_once (&type, "GstPinholeDeviceFlags", values);
}
