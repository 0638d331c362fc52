/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "controls.h"

#include "control-values.h"
#include "report.h"

#include <glib/gi18n-lib.h>

#define MAX_RESTORE_PASSES 3

const guint32 ph_balance_controls[PH_N_BALANCE_PROPERTIES] = { V4L2_CID_BRIGHTNESS,
  V4L2_CID_CONTRAST, V4L2_CID_SATURATION, V4L2_CID_HUE };

struct _PhControlHandler {
  GArray *controls; /* of PhControl, once something needs them */
  GArray *wishes;   /* of PhWish: the controls that were set, to be kept so */
};

PhControlHandler *
ph_control_handler_new (void)
{
  return g_new0 (PhControlHandler, 1);
}

void
ph_control_handler_reset (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  g_clear_pointer (&v4l2object->control_handler->controls, g_array_unref);
  g_clear_pointer (&v4l2object->control_handler->wishes, g_array_unref);
}

static const char *
device_path (const PhV4l2Object *v4l2object)
{
  return v4l2object->device ? v4l2object->device->path : v4l2object->selector;
}

/* The node or sub-device that has @control. */
static PhDevice *
owner_of (const PhV4l2Object *v4l2object, const PhControl *control)
{
  const PhChain *chain = v4l2object->chain;

  return chain && control->owner < chain->n_owners ? chain->owners[control->owner]
                                                   : v4l2object->device;
}

gboolean
ph_control_handler_query (PhV4l2Object *v4l2object, guint32 id, PhControl *control)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  return v4l2object->chain ? ph_chain_query_control (v4l2object->chain, id, control)
                           : ph_control_query (v4l2object->device, id, control);
}

const GArray *
ph_control_handler_list (PhV4l2Object *v4l2object)
{
  static const GArray none;
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  if (!v4l2object->control_handler->controls && v4l2object->device)
    v4l2object->control_handler->controls = v4l2object->chain
        ? ph_chain_list_controls (v4l2object->chain)
        : ph_controls_list (v4l2object->device);
  return v4l2object->control_handler->controls ? v4l2object->control_handler->controls : &none;
}

static const PhControl *
find_by_id (const GArray *controls, guint32 id)
{
  for (guint i = 0; i < controls->len; i++) {
    if (g_array_index (controls, PhControl, i).id == id)
      return &g_array_index (controls, PhControl, i);
  }
  return NULL;
}

static void
clear_wish (gpointer wish)
{
  g_variant_unref (((PhWish *) wish)->value);
}

static GArray *
new_wishes (void)
{
  GArray *wishes = g_array_new (FALSE, FALSE, sizeof (PhWish));

  g_array_set_clear_func (wishes, clear_wish);
  return wishes;
}

/* An automatic mode goes before the values that it may lock. The sort is stable. */
static int
compare_wishes (gconstpointer a, gconstpointer b)
{
  return ph_control_governs_others (&((const PhWish *) b)->control) -
      ph_control_governs_others (&((const PhWish *) a)->control);
}

static void
warn_of_value (PhV4l2Object *v4l2object, const PhControl *control, const char *complaint)
{
  ph_v4l2_object_post (v4l2object,
      ph_report_new_warning (v4l2object->element,
          /* Translators: the last %s is a whole sentence that says what is valid. */
          _ ("%s cannot take that value for the control “%s”. %s"), device_path (v4l2object),
          control->key, complaint));
}

/* One control can move another's limits, as a sensor's blanking does those of its exposure. */
static PhControl
refresh (PhV4l2Object *v4l2object, const PhControl *control)
{
  PhControl fresh;

  if (!v4l2object->device || !ph_control_handler_query (v4l2object, control->id, &fresh))
    return *control;
  /* The list may have changed the key, to keep it apart from another. */
  memcpy (fresh.key, control->key, sizeof fresh.key);
  return fresh;
}

/* With @keeps_number a number stays as it was given, to be brought into range when it is set. */
static void
add_wish (PhV4l2Object *v4l2object, GArray *wishes, const PhControl *listed, GVariant *floating,
    gboolean keeps_number)
{
  g_autoptr (GVariant) given = g_variant_ref_sink (floating);
  PhWish wish = { refresh (v4l2object, listed) };
  g_autoptr (GPtrArray) items = v4l2object->device
      ? ph_control_list_items (owner_of (v4l2object, &wish.control), &wish.control)
      : g_ptr_array_new ();
  g_autofree char *complaint = NULL;

  if (keeps_number)
    wish.value = ph_control_read_number (&wish.control, given);
  if (!wish.value)
    wish.value = ph_control_resolve (&wish.control, items, given, &complaint);
  if (complaint)
    warn_of_value (v4l2object, listed, complaint);
  if (wish.value)
    g_array_append_val (wishes, wish);
}

/* The value that @wish comes to under the control's present limits. NULL if it is read-only now. */
static GVariant *
bring_into_range (PhV4l2Object *v4l2object, const PhWish *wish, char **complaint)
{
  if (!ph_control_is_number (&wish->control))
    return g_variant_ref (wish->value);

  PhControl control = refresh (v4l2object, &wish->control);
  g_autoptr (GPtrArray) no_items = g_ptr_array_new ();

  return ph_control_resolve (&control, no_items, wish->value, complaint);
}

static void
warn_of_name (PhV4l2Object *v4l2object, const GArray *controls, const char *name)
{
  g_autofree char *shown = g_utf8_make_valid (name, -1);
  g_autoptr (GString) list = g_string_new (controls->len ? NULL : _ ("none"));

  for (guint i = 0; i < controls->len; i++)
    g_string_append_printf (
        list, "%s%s", i ? ", " : "", g_array_index (controls, PhControl, i).key);
  ph_v4l2_object_post (v4l2object,
      ph_report_new_warning (v4l2object->element,
          _ ("%s has no control “%s”. Its controls are: %s."), device_path (v4l2object), shown,
          list->str));
}

static GArray *
resolve (PhV4l2Object *v4l2object, const GstStructure *values, gboolean keeps_numbers)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  GArray *wishes = new_wishes ();

  for (int i = 0; i < gst_structure_n_fields (values); i++) {
    const char *name = gst_structure_nth_field_name (values, (guint) i);
    const GArray *controls = ph_control_handler_list (v4l2object);
    const PhControl *control = ph_controls_find (controls, name);

    if (control)
      add_wish (v4l2object, wishes, control,
          ph_control_value_from_gvalue (gst_structure_get_value (values, name)), keeps_numbers);
    else
      warn_of_name (v4l2object, controls, name);
  }
  g_array_sort (wishes, compare_wishes);
  return wishes;
}

GArray *
ph_control_handler_resolve (PhV4l2Object *v4l2object, const GstStructure *values)
{
  return resolve (v4l2object, values, FALSE);
}

static void
remember (PhV4l2Object *v4l2object, const PhWish *wish, gboolean pending)
{
  PhWish kept = { wish->control, g_variant_ref (wish->value), pending };

  if (!v4l2object->control_handler->wishes)
    v4l2object->control_handler->wishes = new_wishes ();
  for (guint i = 0; i < v4l2object->control_handler->wishes->len; i++) {
    if (g_array_index (v4l2object->control_handler->wishes, PhWish, i).control.id ==
        wish->control.id)
      g_array_remove_index (v4l2object->control_handler->wishes, i);
  }
  g_array_append_val (v4l2object->control_handler->wishes, kept);
  g_array_sort (v4l2object->control_handler->wishes, compare_wishes);
}

static void
warn_of_refusal (PhV4l2Object *v4l2object, const PhWish *wish, int number)
{
  g_autoptr (GError) error = NULL;

  ph_fail_call (&error, PH_ERROR_SETTINGS, "VIDIOC_S_EXT_CTRLS", number,
      _ ("%s refused the control “%s”: %s. An automatic mode may have to be switched off first."),
      device_path (v4l2object), wish->control.key, g_strerror (number));
  ph_v4l2_object_warn (v4l2object, error);
}

/* Returns 0 or the errno. */
static int
grant_one (PhV4l2Object *v4l2object, const PhWish *wish, GVariant *value, gboolean may_wait)
{
  gboolean changes_layout = (wish->control.flags & V4L2_CTRL_FLAG_MODIFY_LAYOUT) != 0;
  int number = !v4l2object->device || (may_wait && changes_layout)
      ? EBUSY
      : ph_control_set (
            owner_of (v4l2object, &wish->control), &wish->control, value, PH_NO_REQUEST);

  gboolean needs_restart =
      changes_layout || !v4l2object->device || !v4l2object->device->has_remote_controls;

  if (number == EBUSY && needs_restart && (may_wait || !v4l2object->device)) {
    remember (v4l2object, wish, TRUE);
    ph_v4l2_object_request_restart (v4l2object);
    return 0;
  }
  if (number == 0 && ph_control_holds_value (&wish->control))
    remember (v4l2object, wish, FALSE);
  if (number == 0 && changes_layout)
    ph_v4l2_object_forget_probe (v4l2object);
  return number;
}

static gboolean
grant_exactly (PhV4l2Object *v4l2object, const PhWish *wish, gboolean may_wait)
{
  g_autofree char *complaint = NULL;
  g_autoptr (GVariant) value = bring_into_range (v4l2object, wish, &complaint);

  return !complaint && grant_one (v4l2object, wish, value, may_wait) == 0;
}

static void
grant_nearest (PhV4l2Object *v4l2object, const PhWish *wish, gboolean may_wait)
{
  g_autofree char *complaint = NULL;
  g_autoptr (GVariant) value = bring_into_range (v4l2object, wish, &complaint);
  int number = value ? grant_one (v4l2object, wish, value, may_wait) : 0;

  if (complaint)
    warn_of_value (v4l2object, &wish->control, complaint);
  if (number != 0)
    warn_of_refusal (v4l2object, wish, number);
}

/* What is refused or out of range is tried again, as it may depend on a control that came after
 * it. */
static void
grant (PhV4l2Object *v4l2object, const GArray *wishes, gboolean may_wait)
{
  g_autoptr (GPtrArray) left = g_ptr_array_new ();

  for (guint i = 0; i < wishes->len; i++)
    g_ptr_array_add (left, &g_array_index (wishes, PhWish, i));

  for (guint before = 0; left->len != before;) {
    before = left->len;
    for (guint i = 0; i < left->len;) {
      if (grant_exactly (v4l2object, left->pdata[i], may_wait))
        g_ptr_array_remove_index (left, i);
      else
        i++;
    }
  }
  for (guint i = 0; i < left->len; i++)
    grant_nearest (v4l2object, left->pdata[i], may_wait);
}

void
ph_control_handler_set (PhV4l2Object *v4l2object, const GstStructure *values)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GArray) wishes = resolve (v4l2object, values, TRUE);

  grant (v4l2object, wishes, v4l2object->active);
}

/* Asks for one control alone, unless all are known already. */
static gboolean
describe (PhV4l2Object *v4l2object, guint32 id, PhControl *control)
{
  const PhControl *known = v4l2object->control_handler->controls
      ? find_by_id (v4l2object->control_handler->controls, id)
      : NULL;

  if (known)
    *control = *known;
  return known || (v4l2object->device && ph_control_handler_query (v4l2object, id, control));
}

gboolean
ph_control_handler_set_number (PhV4l2Object *v4l2object, guint32 id, int value)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GArray) wishes = new_wishes ();
  PhControl control;

  if (!describe (v4l2object, id, &control))
    return FALSE;
  add_wish (v4l2object, wishes, &control, g_variant_new_int64 (value), TRUE);
  grant (v4l2object, wishes, v4l2object->active);
  return TRUE;
}

void
ph_control_handler_set_default (PhV4l2Object *v4l2object, guint32 id, int value)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GVariant) number = g_variant_ref_sink (g_variant_new_int64 (value));
  PhControl control;

  for (guint i = 0;
       v4l2object->control_handler->wishes && i < v4l2object->control_handler->wishes->len; i++) {
    if (g_array_index (v4l2object->control_handler->wishes, PhWish, i).control.id == id)
      return;
  }
  if (v4l2object->device && describe (v4l2object, id, &control))
    ph_control_set (owner_of (v4l2object, &control), &control, number, PH_NO_REQUEST);
}

gboolean
ph_control_handler_get_number (PhV4l2Object *v4l2object, guint32 id, int *value)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  PhControl control;

  if (!v4l2object->device || !describe (v4l2object, id, &control))
    return FALSE;

  g_autoptr (GVariant) current =
      ph_control_get (owner_of (v4l2object, &control), &control, PH_NO_REQUEST);
  if (!current || !g_variant_is_of_type (current, G_VARIANT_TYPE_INT64))
    return FALSE;
  *value = (int) g_variant_get_int64 (current);
  return TRUE;
}

GstStructure *
ph_control_handler_get_all (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  if (!v4l2object->device)
    return NULL;

  const GArray *controls = ph_control_handler_list (v4l2object);
  GstStructure *all = gst_structure_new_empty ("controls");

  for (guint i = 0; i < controls->len; i++) {
    const PhControl *control = &g_array_index (controls, PhControl, i);
    g_autoptr (GVariant) value =
        ph_control_get (owner_of (v4l2object, control), control, PH_NO_REQUEST);

    if (value)
      ph_structure_set_control (all, control->key, control, value);
  }
  return all;
}

void
ph_control_handler_apply_properties (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  for (guint i = 0; i < PH_N_BALANCE_PROPERTIES; i++) {
    if (v4l2object->balance[i].is_set)
      ph_control_handler_set_balance (v4l2object, i);
  }
  if (v4l2object->extra_controls)
    ph_control_handler_set (v4l2object, v4l2object->extra_controls);
}

void
ph_control_handler_set_balance (PhV4l2Object *v4l2object, guint which)
{
  static const char *const names[] = { "brightness", "contrast", "saturation", "hue" };
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  if (!ph_control_handler_set_number (
          v4l2object, ph_balance_controls[which], v4l2object->balance[which].value) &&
      v4l2object->device)
    warn_of_name (v4l2object, ph_control_handler_list (v4l2object), names[which]);
}

void
ph_control_handler_mark_all_pending (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  for (guint i = 0;
       v4l2object->control_handler->wishes && i < v4l2object->control_handler->wishes->len; i++)
    g_array_index (v4l2object->control_handler->wishes, PhWish, i).pending = TRUE;
}

void
ph_control_handler_apply_pending (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GArray) pending = new_wishes ();

  for (guint i = 0;
       v4l2object->control_handler->wishes && i < v4l2object->control_handler->wishes->len;) {
    PhWish *wish = &g_array_index (v4l2object->control_handler->wishes, PhWish, i);
    gboolean is_pending = wish->pending;

    if (is_pending) {
      wish->pending = FALSE;
      g_variant_ref (wish->value);
      g_array_append_vals (pending, wish, 1);
    }
    /* A value stays wished for even if it is refused now, as by a camera that is not ready. */
    if (is_pending && !ph_control_holds_value (&wish->control))
      g_array_remove_index (v4l2object->control_handler->wishes, i);
    else
      i++;
  }
  grant (v4l2object, pending, FALSE);
}

/* Returns whether it has changed the control. */
static gboolean
restore (PhV4l2Object *v4l2object, const PhWish *wish)
{
  PhDevice *owner = owner_of (v4l2object, &wish->control);
  g_autoptr (GVariant) current = ph_control_get (owner, &wish->control, PH_NO_REQUEST);

  if (wish->pending || !current || g_variant_equal (current, wish->value))
    return FALSE;

  /* The format may have moved the limits. */
  g_autofree char *complaint = NULL;
  g_autoptr (GVariant) value = bring_into_range (v4l2object, wish, &complaint);

  if (!value || g_variant_equal (current, value))
    return FALSE;
  return ph_control_set (owner, &wish->control, value, PH_NO_REQUEST) == 0;
}

void
ph_control_handler_restore (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  const GArray *wishes = v4l2object->control_handler->wishes;
  gboolean has_changed = wishes != NULL;

  /* A later control may move an earlier one's limits. */
  for (guint pass = 0; has_changed && pass < MAX_RESTORE_PASSES; pass++) {
    has_changed = FALSE;
    for (guint i = 0; i < wishes->len; i++)
      has_changed |= restore (v4l2object, &g_array_index (wishes, PhWish, i));
  }
}

void
ph_control_handler_announce (PhV4l2Object *v4l2object, guint32 id)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  const PhControl *control = find_by_id (ph_control_handler_list (v4l2object), id);

  if (!control || !v4l2object->device)
    return;

  /* The event has no room for a text or an array. */
  g_autoptr (GVariant) value =
      ph_control_get (owner_of (v4l2object, control), control, PH_NO_REQUEST);
  GstMessage *message =
      ph_report_new_news (v4l2object->element, "pinhole-control-changed", v4l2object->device->path);
  GstStructure *news = gst_message_writable_structure (message);

  gst_structure_set (news, "name", G_TYPE_STRING, control->key, "id", G_TYPE_UINT, id, NULL);
  if (value)
    ph_structure_set_control (news, "value", control, value);
  ph_v4l2_object_post (v4l2object, message);
}
