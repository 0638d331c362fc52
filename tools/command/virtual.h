/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Describes a virtual camera. */
#pragma once

#include "sys/camera.h"

/* Adds its fields to the object that is open. */
void virtual_add_to_json (const PhCamera *camera, GString *json);
/* Its options and state, as indented lines. */
void virtual_print (const PhCamera *camera);
