/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "controls.h"

#include "text.h"

#include <string.h>

#define MAX_PAYLOAD_BYTES (1U << 20)
#define STANDARD_CONTROLS_PER_CLASS 64
#define NEXT_CONTROL (V4L2_CTRL_FLAG_NEXT_CTRL | V4L2_CTRL_FLAG_NEXT_COMPOUND)

/* Returns 0 or the errno. */
static int
query_raw (PhDevice *device, guint32 id, struct v4l2_query_ext_ctrl *raw)
{
  struct v4l2_queryctrl old = { .id = id & ~V4L2_CTRL_FLAG_NEXT_COMPOUND };

  *raw = (struct v4l2_query_ext_ctrl){ .id = id };
  int number = ph_ioctl (device->fd, VIDIOC_QUERY_EXT_CTRL, raw);
  if (number != ENOTTY)
    return number;
  number = ph_ioctl (device->fd, VIDIOC_QUERYCTRL, &old);
  if (number != 0)
    return number;

  gboolean is_64_bit = old.type == V4L2_CTRL_TYPE_INTEGER64;
  *raw = (struct v4l2_query_ext_ctrl){
    .id = old.id,
    .type = old.type,
    .minimum = is_64_bit ? G_MININT64 : old.minimum,
    .maximum = is_64_bit ? G_MAXINT64 : old.maximum,
    .flags = old.flags,
    .elems = 1,
    .elem_size = old.type == V4L2_CTRL_TYPE_STRING ? (guint32) old.maximum + 1 : 4,
  };
  memcpy (raw->name, old.name, sizeof raw->name);
  return 0;
}

/* A structure is handled as an array: of its fields for an area, and else of its bytes. */
static void
flatten_compound (PhControl *control)
{
  guint32 size = control->elements * control->element_size;

  control->element_size = control->type == V4L2_CTRL_TYPE_AREA ? 4 : 1;
  control->elements = size / control->element_size;
  control->minimum = 0;
  control->maximum = control->element_size == 4 ? G_MAXUINT32 : G_MAXUINT8;
}

static gboolean
read_control (const struct v4l2_query_ext_ctrl *raw, PhControl *control)
{
  g_autofree char *name = ph_text_from_field (raw->name);
  g_autofree char *key = ph_text_to_key (name);
  /* A dynamic array reports its present length, and has its greatest as its dimension. */
  guint32 elements = raw->flags & V4L2_CTRL_FLAG_DYNAMIC_ARRAY ? raw->dims[0] : raw->elems;
  guint64 payload = (guint64) elements * raw->elem_size;

  *control = (PhControl){ raw->id, raw->type, raw->flags, "", raw->minimum, raw->maximum, elements,
    raw->elem_size };
  /* A key becomes a field name, which must be ASCII. */
  if (g_ascii_isalnum (*key) && g_str_is_ascii (key))
    g_strlcpy (control->key, key, sizeof control->key);
  else
    g_snprintf (control->key, sizeof control->key, "control_%08x", raw->id);

  if ((raw->flags & V4L2_CTRL_FLAG_DISABLED) || raw->type == V4L2_CTRL_TYPE_CTRL_CLASS)
    return FALSE;
  if (raw->type == V4L2_CTRL_TYPE_BITMASK)
    control->maximum = (guint32) raw->maximum;
  if (control->minimum > control->maximum)
    return FALSE;
  if (!(raw->flags & V4L2_CTRL_FLAG_HAS_PAYLOAD))
    return raw->type != V4L2_CTRL_TYPE_STRING;
  if (payload == 0 || payload > MAX_PAYLOAD_BYTES || raw->type == V4L2_CTRL_TYPE_BUTTON)
    return FALSE;
  if (raw->type == V4L2_CTRL_TYPE_STRING)
    return raw->elems == 1;

  if (raw->type > V4L2_CTRL_TYPE_U32)
    flatten_compound (control);
  return control->element_size <= 8 && __builtin_popcount (control->element_size) == 1;
}

/* A camera that fails to describe one control ends the enumeration there, so the standard ones
 * after it are asked for one by one. So are those of a driver that cannot enumerate at all. */
static void
list_by_asking (PhDevice *device, guint32 last, GArray *controls)
{
  static const guint32 bases[] = { V4L2_CID_BASE, V4L2_CID_CAMERA_CLASS_BASE };
  PhControl control;

  for (guint i = 0; i < G_N_ELEMENTS (bases); i++) {
    for (guint32 id = MAX (bases[i], last + 1); id < bases[i] + STANDARD_CONTROLS_PER_CLASS; id++) {
      if (ph_control_query (device, id, &control))
        g_array_append_val (controls, control);
    }
  }
}

GArray *
ph_controls_list (PhDevice *device)
{
  GArray *controls = g_array_new (FALSE, FALSE, sizeof (PhControl));
  struct v4l2_query_ext_ctrl raw;
  guint32 last = 0;

  for (guint i = 0; i < PH_MAX_LIST_LENGTH; i++) {
    PhControl control;

    int number = query_raw (device, last | NEXT_CONTROL, &raw);

    if (number != 0 && (number != EINVAL || last == 0) && number != ENOTTY && number != ENODEV)
      list_by_asking (device, last, controls);
    if (number != 0 || raw.id <= last)
      break;
    last = raw.id;
    if (read_control (&raw, &control))
      g_array_append_val (controls, control);
  }
  return controls;
}

const PhControl *
ph_controls_find (const GArray *controls, const char *name)
{
  for (guint i = 0; i < controls->len; i++) {
    const PhControl *control = &g_array_index (controls, PhControl, i);

    if (ph_text_same_name (control->key, name))
      return control;
  }
  return NULL;
}

gboolean
ph_control_query (PhDevice *device, guint32 id, PhControl *control)
{
  struct v4l2_query_ext_ctrl raw;

  return query_raw (device, id, &raw) == 0 && raw.id == id && read_control (&raw, control);
}

gboolean
ph_control_holds_value (const PhControl *control)
{
  return control->type != V4L2_CTRL_TYPE_BUTTON && !(control->flags & V4L2_CTRL_FLAG_WRITE_ONLY);
}

gboolean
ph_control_is_meter (const PhControl *control)
{
  return (control->flags & V4L2_CTRL_FLAG_READ_ONLY) &&
      (control->type == V4L2_CTRL_TYPE_INTEGER || control->type == V4L2_CTRL_TYPE_INTEGER64);
}

gboolean
ph_control_governs_others (const PhControl *control)
{
  /* uvcvideo does not flag its automatic modes. */
  return (control->flags & V4L2_CTRL_FLAG_UPDATE) || strstr (control->key, "auto") ||
      control->id == V4L2_CID_MPEG_VIDEO_BITRATE_MODE;
}

GPtrArray *
ph_control_list_items (PhDevice *device, const PhControl *control)
{
  GPtrArray *items = g_ptr_array_new_with_free_func (g_free);

  if ((control->type != V4L2_CTRL_TYPE_MENU && control->type != V4L2_CTRL_TYPE_INTEGER_MENU) ||
      control->minimum < 0 || control->maximum > G_MAXINT32)
    return items;

  for (gint64 i = control->minimum; i <= control->maximum && items->len < PH_MAX_LIST_LENGTH; i++) {
    struct v4l2_querymenu item = { .id = control->id, .index = (guint32) i };

    if (ph_ioctl (device->fd, VIDIOC_QUERYMENU, &item) != 0)
      g_ptr_array_add (items, NULL);
    else if (control->type == V4L2_CTRL_TYPE_MENU)
      g_ptr_array_add (items, ph_text_from_field (item.name));
    else
      g_ptr_array_add (items, g_strdup_printf ("%lld", (long long) item.value));
  }
  return items;
}

static int
exchange (PhDevice *device, gboolean set, struct v4l2_ext_control *value, int request)
{
  struct v4l2_ext_controls batch = {
    .which = request == PH_NO_REQUEST ? V4L2_CTRL_WHICH_CUR_VAL : V4L2_CTRL_WHICH_REQUEST_VAL,
    .count = 1,
    .request_fd = MAX (request, 0),
    .controls = value,
  };
  int number = ph_ioctl (device->fd, set ? VIDIOC_S_EXT_CTRLS : VIDIOC_G_EXT_CTRLS, &batch);

  if (number != ENOTTY || value->size != 0 || request != PH_NO_REQUEST)
    return number;

  struct v4l2_control old = { value->id, value->value };
  number = ph_ioctl (device->fd, set ? VIDIOC_S_CTRL : VIDIOC_G_CTRL, &old);
  value->value = old.value;
  return number;
}

static gint64
load_element (const PhControl *control, const void *payload, gsize index)
{
  switch (control->element_size) {
    case 1:
      return ((const guint8 *) payload)[index];
    case 2:
      return ((const guint16 *) payload)[index];
    case 4:
      if (control->minimum < 0)
        return ((const gint32 *) payload)[index];
      return ((const guint32 *) payload)[index];
    default:
      return ((const gint64 *) payload)[index];
  }
}

static void
store_element (const PhControl *control, void *payload, gsize index, gint64 value)
{
  switch (control->element_size) {
    case 1:
      ((guint8 *) payload)[index] = (guint8) value;
      break;
    case 2:
      ((guint16 *) payload)[index] = (guint16) value;
      break;
    case 4:
      ((guint32 *) payload)[index] = (guint32) value;
      break;
    default:
      ((gint64 *) payload)[index] = value;
  }
}

static GVariant *
read_payload (const PhControl *control, const void *payload, guint32 size)
{
  if (control->type == V4L2_CTRL_TYPE_STRING)
    return g_variant_new_take_string (
        g_utf8_make_valid (payload, (gssize) strnlen (payload, size)));

  gsize count = size / control->element_size;
  g_autofree gint64 *elements = g_new (gint64, count);

  for (gsize i = 0; i < count; i++)
    elements[i] = load_element (control, payload, i);
  return g_variant_new_fixed_array (G_VARIANT_TYPE_INT64, elements, count, sizeof (gint64));
}

GVariant *
ph_control_get (PhDevice *device, const PhControl *control, int request)
{
  guint32 size =
      control->flags & V4L2_CTRL_FLAG_HAS_PAYLOAD ? control->elements * control->element_size : 0;
  g_autofree void *payload = g_malloc0 (size);
  struct v4l2_ext_control raw = { .id = control->id, .size = size, .ptr = payload };

  if (!ph_control_holds_value (control) || exchange (device, FALSE, &raw, request) != 0)
    return NULL;
  if (payload)
    return g_variant_ref_sink (read_payload (control, payload, MIN (raw.size, size)));

  gint64 number = control->type == V4L2_CTRL_TYPE_INTEGER64 ? raw.value64 : raw.value;
  return g_variant_ref_sink (
      g_variant_new_int64 (control->type == V4L2_CTRL_TYPE_BITMASK ? (guint32) number : number));
}

int
ph_control_set (PhDevice *device, const PhControl *control, GVariant *value, int request)
{
  struct v4l2_ext_control raw = { .id = control->id };
  g_autofree void *payload = NULL;
  gsize count = 0;

  if (control->type == V4L2_CTRL_TYPE_STRING) {
    raw.ptr = payload = g_variant_dup_string (value, &count);
    raw.size = (guint32) count + 1;
  } else if (control->flags & V4L2_CTRL_FLAG_HAS_PAYLOAD) {
    const gint64 *elements = g_variant_get_fixed_array (value, &count, sizeof (gint64));

    raw.size = (guint32) count * control->element_size;
    raw.ptr = payload = g_malloc (raw.size);
    for (gsize i = 0; i < count; i++)
      store_element (control, payload, i, elements[i]);
  } else if (control->type == V4L2_CTRL_TYPE_INTEGER64) {
    raw.value64 = g_variant_get_int64 (value);
  } else {
    raw.value = (gint32) g_variant_get_int64 (value);
  }
  return exchange (device, TRUE, &raw, request);
}
