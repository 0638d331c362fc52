/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "bus.h"

#include <linux/media-bus-format.h>
#include <string.h>

/* clang-format off */
#define CODE(name) { MEDIA_BUS_FMT_##name, #name }
#define BAYER(rest) CODE (SBGGR##rest), CODE (SGBRG##rest), CODE (SGRBG##rest), CODE (SRGGB##rest)
#define YUV422(rest) CODE (UYVY##rest), CODE (VYUY##rest), CODE (YUYV##rest), CODE (YVYU##rest)

static const struct {
  guint32 code;
  const char *name;
} codes[] = {
  BAYER (8_1X8), BAYER (10_1X10), BAYER (12_1X12), BAYER (14_1X14), BAYER (16_1X16),
  BAYER (10_ALAW8_1X8), BAYER (10_DPCM8_1X8),
  YUV422 (8_1_5X8), YUV422 (8_2X8), YUV422 (8_1X16), YUV422 (10_2X10), YUV422 (10_1X20),
  YUV422 (12_2X12), YUV422 (12_1X24),
  CODE (FIXED), CODE (RGB444_1X12), CODE (RGB444_2X8_PADHI_BE), CODE (RGB444_2X8_PADHI_LE),
  CODE (RGB555_2X8_PADHI_BE), CODE (RGB555_2X8_PADHI_LE), CODE (RGB565_1X16),
  CODE (BGR565_2X8_BE), CODE (BGR565_2X8_LE), CODE (RGB565_2X8_BE), CODE (RGB565_2X8_LE),
  CODE (RGB666_1X18), CODE (RBG888_1X24), CODE (RGB666_1X24_CPADHI), CODE (RGB666_1X7X3_SPWG),
  CODE (BGR888_1X24), CODE (BGR888_3X8), CODE (GBR888_1X24), CODE (RGB888_1X24),
  CODE (RGB888_2X12_BE), CODE (RGB888_2X12_LE), CODE (RGB888_3X8), CODE (RGB888_3X8_DELTA),
  CODE (RGB888_1X7X4_SPWG), CODE (RGB888_1X7X4_JEIDA), CODE (RGB666_1X30_CPADLO),
  CODE (RGB888_1X30_CPADLO), CODE (ARGB8888_1X32), CODE (RGB888_1X32_PADHI),
  CODE (RGB101010_1X30), CODE (RGB666_1X36_CPADLO), CODE (RGB888_1X36_CPADLO),
  CODE (RGB121212_1X36), CODE (RGB161616_1X48), CODE (Y8_1X8), CODE (UV8_1X8), CODE (Y10_1X10),
  CODE (Y10_2X8_PADHI_LE), CODE (Y12_1X12), CODE (Y14_1X14), CODE (YDYUYDYV8_1X16),
  CODE (VUY8_1X24), CODE (YUV8_1X24), CODE (UYYVYY8_0_5X24), CODE (YUV10_1X30),
  CODE (UYYVYY10_0_5X30), CODE (AYUV8_1X32), CODE (UYYVYY12_0_5X36), CODE (YUV12_1X36),
  CODE (YUV16_1X48), CODE (UYYVYY16_0_5X48), CODE (SBGGR10_2X8_PADHI_BE),
  CODE (SBGGR10_2X8_PADHI_LE), CODE (SBGGR10_2X8_PADLO_BE), CODE (SBGGR10_2X8_PADLO_LE),
  CODE (JPEG_1X8), CODE (S5C_UYVY_JPEG_1X8), CODE (AHSV8888_1X32), CODE (METADATA_FIXED),
  CODE (Y16_1X16),
};
/* clang-format on */

static const char *
find_name (guint32 code)
{
  for (guint i = 0; i < G_N_ELEMENTS (codes); i++) {
    if (codes[i].code == code)
      return codes[i].name;
  }
  return NULL;
}

PhBusName
ph_bus_code_name (guint32 code)
{
  const char *known = find_name (code);
  PhBusName name;

  if (known)
    g_strlcpy (name.text, known, sizeof name.text);
  else
    g_snprintf (name.text, sizeof name.text, "0x%04x", code);
  return name;
}

const char *
ph_bus_field_name (guint32 field)
{
  static const char *const names[] = { "any", "none", "top", "bottom", "interlaced", "seq-tb",
    "seq-bt", "alternate", "interlaced-tb", "interlaced-bt" };

  return names[field < G_N_ELEMENTS (names) ? field : V4L2_FIELD_ANY];
}

PhBusName
ph_bus_format_name (const PhBusFormat *format)
{
  gboolean has_fields = format->field > V4L2_FIELD_NONE;
  PhBusName name;

  g_snprintf (name.text, sizeof name.text, "%s/%ux%u%s%s", ph_bus_code_name (format->code).text,
      format->width, format->height, has_fields ? " field:" : "",
      has_fields ? ph_bus_field_name (format->field) : "");
  return name;
}

gboolean
ph_bus_formats_match (const PhBusFormat *source, const PhBusFormat *sink)
{
  return source->code == sink->code && source->width == sink->width &&
      source->height == sink->height &&
      (source->field == sink->field || sink->field == V4L2_FIELD_NONE);
}

/* V4L2 numbers the Bayer codes from 0x3001. */
gboolean
ph_bus_code_is_bayer (guint32 code)
{
  return code >> 12 == MEDIA_BUS_FMT_SBGGR8_1X8 >> 12;
}

static const char *
find_bayer_name (guint32 code)
{
  return ph_bus_code_is_bayer (code) ? find_name (code) : NULL;
}

gboolean
ph_bus_patterns_differ (guint32 a, guint32 b)
{
  const char *left = find_bayer_name (a);
  const char *right = find_bayer_name (b);

  return left && right && strncmp (left, right, strlen ("SBGGR")) != 0;
}

guint32
ph_bus_code_widen (guint32 code)
{
  /* clang-format off */
#define DEPTHS(name) { MEDIA_BUS_FMT_##name##16_1X16, MEDIA_BUS_FMT_##name##14_1X14, \
    MEDIA_BUS_FMT_##name##12_1X12, MEDIA_BUS_FMT_##name##10_1X10 }
  static const guint32 families[][4] = {
    DEPTHS (SBGGR), DEPTHS (SGBRG), DEPTHS (SGRBG), DEPTHS (SRGGB), DEPTHS (Y),
  };
  /* clang-format on */

  for (guint i = 0; i < G_N_ELEMENTS (families); i++) {
    if (code == families[i][1] || code == families[i][2] || code == families[i][3])
      return families[i][0];
  }
  return 0;
}
