/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "edid.h"

#include "hex.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <string.h>
#include <unistd.h>

#define MAX_BLOCKS 256
#define MAX_FILE_SIZE (256 * 1024)
#define EXTENSION_COUNT 126

static const guint8 header[] = { 0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00 };

static guint8
sum_block (const guint8 *block)
{
  guint8 sum = 0;

  for (guint i = 0; i < PH_EDID_BLOCK_SIZE; i++)
    sum += block[i];
  return sum;
}

static gboolean
has_header (const GByteArray *bytes)
{
  return bytes->len >= sizeof header && memcmp (bytes->data, header, sizeof header) == 0;
}

static guint
count_blocks (const GByteArray *bytes)
{
  guint blocks = bytes->len > EXTENSION_COUNT ? bytes->data[EXTENSION_COUNT] + 1U : 1;
  /* HDMI 2.1 counts further blocks in the first extension. */
  gboolean has_more = blocks == 2 && bytes->len > 2 * PH_EDID_BLOCK_SIZE &&
      bytes->data[PH_EDID_BLOCK_SIZE + 4] >> 5 == 7 && bytes->data[PH_EDID_BLOCK_SIZE + 5] == 0x78;

  return has_more ? bytes->data[PH_EDID_BLOCK_SIZE + 6] + 1U : blocks;
}

static gboolean
resembles_header (const char *line)
{
  g_autofree char *lower = g_ascii_strdown (line, -1);
  const char *first = strstr (lower, "ff");

  return first && strstr (first + 2, "ff");
}

/* edid-decode and xrandr put a title before the digits, and a description after them. If the header
 * is then missing, what passed for a title may have been the header with a typo. */
static gboolean
read_hex (GStrv lines, const char *name, GByteArray *bytes, GError **error)
{
  PhHexReader reader = { bytes, MAX_BLOCKS * PH_EDID_BLOCK_SIZE };
  guint bad_header = 0;
  guint bad = 0;

  for (guint i = 0; lines[i] && !reader.has_ended && bad == 0; i++) {
    if (ph_hex_read_line (&reader, lines[i]))
      continue;
    if (bytes->len > 0)
      bad = i + 1;
    else if (bad_header == 0 && resembles_header (lines[i]))
      bad_header = i + 1;
  }
  if (bad_header != 0 && !has_header (bytes))
    bad = bad_header;
  else if (bytes->len == count_blocks (bytes) * PH_EDID_BLOCK_SIZE)
    return TRUE;
  return bad == 0 ||
      ph_fail (error, PH_ERROR_SETTINGS,
          _ ("%s is no EDID: line %u is not pairs of hexadecimal digits."), name, bad);
}

static gboolean
check (const GByteArray *bytes, const char *name, GError **error)
{
  guint blocks = count_blocks (bytes);

  if (!has_header (bytes))
    return ph_fail (error, PH_ERROR_SETTINGS,
        _ ("%s is no EDID: it does not begin with 00 ff ff ff ff ff ff 00."), name);
  if (bytes->len != blocks * PH_EDID_BLOCK_SIZE)
    return ph_fail (error, PH_ERROR_SETTINGS,
        _ ("%s is no EDID: it has %u bytes, and by its count of blocks it should have %u."), name,
        bytes->len, blocks * PH_EDID_BLOCK_SIZE);

  for (guint i = 0; i < blocks; i++) {
    const guint8 *block = bytes->data + i * PH_EDID_BLOCK_SIZE;
    guint8 checksum = block[PH_EDID_BLOCK_SIZE - 1];

    if (sum_block (block) != 0)
      return ph_fail (error, PH_ERROR_SETTINGS,
          _ ("%s is no EDID: the checksum of block %u is %02x, and should be %02x."), name, i,
          checksum, (guint8) (checksum - sum_block (block)));
  }
  return TRUE;
}

GBytes *
ph_edid_parse (const guint8 *data, gsize size, const char *name, GError **error)
{
  g_autoptr (GByteArray) bytes = g_byte_array_new ();

  if (size > MAX_FILE_SIZE) {
    ph_fail (error, PH_ERROR_SETTINGS, _ ("%s is no EDID: it is far too large."), name);
    return NULL;
  }

  g_auto (GStrv) lines = ph_hex_split_lines (data, size);
  if (!lines)
    g_byte_array_append (bytes, data, (guint) size);
  else if (!read_hex (lines, name, bytes, error))
    return NULL;
  return check (bytes, name, error) ? g_byte_array_free_to_bytes (g_steal_pointer (&bytes)) : NULL;
}

/* Files in sysfs do not state their size, and a device or a pipe may never end. */
GBytes *
ph_edid_read_file (const char *path, GError **error)
{
  g_autofree char *name = g_filename_display_name (path);
  g_autofree guint8 *data = g_malloc (MAX_FILE_SIZE + 1);
  int fd = (int) TEMP_FAILURE_RETRY (open (path, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY));
  ssize_t count = fd < 0 ? -1 : 1;
  gsize size = 0;

  while (count > 0 && size <= MAX_FILE_SIZE) {
    count = TEMP_FAILURE_RETRY (read (fd, data + size, MAX_FILE_SIZE + 1 - size));
    size += (gsize) MAX (count, 0);
  }

  int number = errno;
  if (fd >= 0)
    close (fd);
  if (count >= 0)
    return ph_edid_parse (data, size, name, error);
  ph_fail (error, PH_ERROR_SETTINGS, _ ("The EDID file %s cannot be read: %s."), name,
      g_strerror (number));
  return NULL;
}

typedef struct {
  guint16 active;
  guint16 front_porch;
  guint16 sync;
  guint16 back_porch;
} Axis;

/* A detailed timing descriptor at 74.25 MHz, with positive syncs, for a screen of 16 by 9. */
static void
write_timing (guint8 *to, Axis across, Axis down)
{
  const guint clock = 7425;
  const guint width_mm = 640;
  const guint height_mm = 360;
  guint columns = across.front_porch + across.sync + across.back_porch;
  guint rows = down.front_porch + down.sync + down.back_porch;
  const guint fields[] = { clock, clock >> 8, across.active, columns,
    (across.active >> 8) << 4 | columns >> 8, down.active, rows,
    (down.active >> 8) << 4 | rows >> 8, across.front_porch, across.sync,
    down.front_porch << 4 | down.sync, (across.front_porch >> 8) << 6, width_mm, height_mm,
    (width_mm >> 8) << 4 | height_mm >> 8, 0, 0, 0x1e };

  for (guint i = 0; i < G_N_ELEMENTS (fields); i++)
    to[i] = (guint8) fields[i];
}

GBytes *
ph_edid_generate (void)
{
  /* clang-format off */
  static const guint8 display[] = {
    0x41, 0xc8, 1, 0, 0, 0, 0, 0, 0, 35, /* maker PNH, product 1, no serial number, 2025 */
    1, 3,                                /* version 1.3, as HDMI requires */
    0x80, 64, 36, 120, 0x0e,             /* digital, 64 x 36 cm, gamma 2.2, sRGB */
    0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54, /* sRGB's primaries */
    0x20, 0, 0,                          /* 640x480 at 60 Hz, which every sink must take */
  };
  static const guint8 descriptors[] = {
    /* 23 to 61 Hz, 15 to 46 kHz, up to 80 MHz */
    0, 0, 0, 0xfd, 0, 23, 61, 15, 46, 8, 0, '\n', ' ', ' ', ' ', ' ', ' ', ' ',
    0, 0, 0, 0xfc, 0, 'P', 'i', 'n', 'h', 'o', 'l', 'e', '\n', ' ', ' ', ' ', ' ', ' ',
  };
  static const guint8 extension[] = {
    2, 3, 30, 0xf1,                   /* CTA-861: underscan, audio, YCbCr, one native timing */
    0x48, 34, 33, 32, 4, 19, 3, 18, 1, /* 1080p30, 25, 24; 720p60, 50; 480p; 576p; VGA */
    0x23, 0x09, 0x07, 0x07,           /* stereo PCM at 32 to 48 kHz */
    0x83, 0x01, 0, 0,                 /* left and right speakers */
    0x65, 0x03, 0x0c, 0x00, 0x10, 0,  /* HDMI, at the physical address 1.0.0.0 */
    0xe2, 0x00, 0xca,                 /* either quantization range; no overscan */
  };
  /* clang-format on */
  guint8 edid[2 * PH_EDID_BLOCK_SIZE] = { 0 };

  memcpy (edid, header, sizeof header);
  memcpy (edid + 8, display, sizeof display);
  memset (edid + 38, 1, 16); /* no standard timings */
  write_timing (edid + 54, (Axis){ 1920, 88, 44, 148 }, (Axis){ 1080, 4, 5, 36 });
  write_timing (edid + 72, (Axis){ 1280, 110, 40, 220 }, (Axis){ 720, 5, 5, 20 });
  memcpy (edid + 90, descriptors, sizeof descriptors);
  edid[EXTENSION_COUNT] = 1;
  memcpy (edid + PH_EDID_BLOCK_SIZE, extension, sizeof extension);

  for (guint8 *block = edid; block < edid + sizeof edid; block += PH_EDID_BLOCK_SIZE)
    block[PH_EDID_BLOCK_SIZE - 1] = (guint8) -sum_block (block);
  return g_bytes_new (edid, sizeof edid);
}

gboolean
ph_edid_is_missing (PhDevice *device, guint32 input)
{
  struct v4l2_edid count = { .pad = input };
  int number = ph_ioctl (device->fd, VIDIOC_G_EDID, &count);

  return number == ENODATA || (number == 0 && count.blocks == 0);
}

static gboolean
is_loaded (PhDevice *device, guint32 input, GBytes *edid)
{
  g_autofree guint8 *data = g_malloc0 (MAX_BLOCKS * PH_EDID_BLOCK_SIZE);
  struct v4l2_edid present = { .pad = input, .blocks = MAX_BLOCKS, .edid = data };
  gsize size = g_bytes_get_size (edid);

  return ph_ioctl (device->fd, VIDIOC_G_EDID, &present) == 0 &&
      present.blocks == size / PH_EDID_BLOCK_SIZE &&
      memcmp (data, g_bytes_get_data (edid, NULL), size) == 0;
}

gboolean
ph_edid_load (PhDevice *device, guint32 input, GBytes *edid, GError **error)
{
  gsize size = g_bytes_get_size (edid);
  guint32 blocks = (guint32) (size / PH_EDID_BLOCK_SIZE);
  g_autofree guint8 *data = g_memdup2 (g_bytes_get_data (edid, NULL), size);
  struct v4l2_edid raw = { .pad = input, .blocks = blocks, .edid = data };
  int number = is_loaded (device, input, edid) ? 0 : ph_ioctl (device->fd, VIDIOC_S_EDID, &raw);

  if (number == E2BIG)
    return ph_fail_call (error, PH_ERROR_SETTINGS, "VIDIOC_S_EDID", number,
        _ ("%s has room for an EDID of %u blocks, and this one has %u. Use a shorter one."),
        device->path, raw.blocks, blocks);
  if (number == ENOTTY)
    return ph_fail_call (error, PH_ERROR_UNSUPPORTED, "VIDIOC_S_EDID", number,
        _ ("%s takes no EDID. Leave “edid” unset."), device->path);
  return ph_device_check (device, "VIDIOC_S_EDID", number, error);
}
