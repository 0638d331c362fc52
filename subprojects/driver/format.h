/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_FORMAT_H
#define PINHOLE_FORMAT_H

#include <linux/pinhole.h>
#include <linux/types.h>

enum pinhole_encoding {
	PINHOLE_RGB,
	PINHOLE_YUV,		/* grey too */
	PINHOLE_BAYER,
	PINHOLE_INTRA_CODED,	/* compressed; each frame stands alone */
	PINHOLE_INTER_CODED,
};

/* In the order R, G, B for RGB formats. Padding counts as alpha. */
enum { PINHOLE_Y, PINHOLE_CB, PINHOLE_CR, PINHOLE_ALPHA, PINHOLE_COMPONENTS };

/**
 * struct pinhole_component - where a component's most significant bytes are
 * @plane: the colour plane
 * @offset: of the first sample in a row
 * @step: from one sample to the next; 0 if the format lacks the component
 */
struct pinhole_component {
	u8 plane;
	u8 offset;
	u8 step;
};

/**
 * struct pinhole_format - a pixel format
 * @fourcc: V4L2_PIX_FMT_*
 * @encoding: what the bytes mean
 * @depth: bits for each pixel in the first plane
 * @hsub: the width of the smallest whole block of pixels
 * @vsub: its height
 * @planes: the number of colour planes
 * @separate: each colour plane has its own buffer plane
 * @blendable: each component is one byte
 * @components: for RGB and YUV, where they start on a byte
 */
struct pinhole_format {
	u32 fourcc;
	enum pinhole_encoding encoding;
	u8 depth;
	u8 hsub;
	u8 vsub;
	u8 planes;
	bool separate;
	bool blendable;
	struct pinhole_component components[PINHOLE_COMPONENTS];
};

/**
 * struct pinhole_plane_layout - where a colour plane is in a frame
 * @buffer_plane: the buffer plane that holds it
 * @offset: within that
 * @stride: bytes from row to row
 * @row_bytes: bytes in a row, without padding
 * @rows: the number of rows
 */
struct pinhole_plane_layout {
	u32 buffer_plane;
	u32 offset;
	u32 stride;
	u32 row_bytes;
	u32 rows;
};

/**
 * struct pinhole_mode - a complete and legal description of frames
 * @pix: as user space sees it
 * @format: the pixel format of @pix
 * @planes: the colour planes of an uncompressed format
 */
struct pinhole_mode {
	struct v4l2_pix_format_mplane pix;
	const struct pinhole_format *format;
	struct pinhole_plane_layout planes[PINHOLE_MAX_PLANES];
};

static inline bool pinhole_is_compressed(const struct pinhole_format *format)
{
	return format->encoding == PINHOLE_INTRA_CODED || format->encoding == PINHOLE_INTER_CODED;
}

const struct pinhole_format *pinhole_format_at(u32 index, const struct pinhole_camera_info *limits);
const struct pinhole_format *pinhole_format_find(u32 fourcc,
						 const struct pinhole_camera_info *limits);
void pinhole_format_sizes(const struct pinhole_format *format,
			  const struct pinhole_camera_info *limits,
			  struct v4l2_frmsize_stepwise *sizes);

void pinhole_mode_choose(struct pinhole_mode *mode, const struct v4l2_format *wish,
			 const struct pinhole_mode *previous,
			 const struct pinhole_camera_info *limits);
void pinhole_mode_make(struct pinhole_mode *mode, u32 fourcc, u32 width, u32 height,
		       const struct pinhole_camera_info *limits);
void pinhole_mode_resize(struct pinhole_mode *mode, const struct pinhole_mode *model, u32 width,
			 u32 height, const struct pinhole_camera_info *limits);
void pinhole_mode_report_size(const struct pinhole_mode *mode, struct v4l2_frmsizeenum *size);
void pinhole_mode_report(const struct pinhole_mode *mode, struct v4l2_format *f);
bool pinhole_same_layout(const struct v4l2_pix_format_mplane *a,
			 const struct v4l2_pix_format_mplane *b);
void pinhole_mode_luma_coefficients(const struct pinhole_mode *mode, s32 *kr, s32 *kb);
bool pinhole_mode_is_limited_range(const struct pinhole_mode *mode);
void pinhole_mode_paint_black(const struct pinhole_mode *mode, u8 *const zeroed[]);
u64 pinhole_buffer_period(const struct pinhole_mode *mode, struct v4l2_fract interval);
u64 pinhole_placeholder_period(const struct pinhole_mode *mode, struct v4l2_fract interval);

#endif
