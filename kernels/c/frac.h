/* libfrac decodes .frac files of every format version.
 *
 * Open a file, ask how large its pixels will be, and decode them into memory of your own:
 *
 *     frac_open(source, &file, &error);
 *     frac_prepare(file, NULL, &image, &error);
 *     image.pixels = malloc(image.stride * image.height);
 *     frac_decode(file, NULL, &image, NULL, &error);
 *     frac_close(file);
 *
 * Any bytes at all are safe to pass. There is no global state, and an open file never changes, so
 * several threads may decode it at once if its source allows that. In every struct that you fill,
 * zero stands for the default, and so does NULL for a whole request, settings or error.
 */
#ifndef FRAC_H
#define FRAC_H
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(FRAC_EXPORTS) && defined(_WIN32)
#define FRAC_API __declspec(dllexport)
#elif defined(FRAC_EXPORTS)
#define FRAC_API __attribute__((visibility("default")))
#else
#define FRAC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    FRAC_OK,
    FRAC_CORRUPT,     /* the bytes are not a whole, undamaged .frac file */
    FRAC_TOO_NEW,     /* the file needs a later release */
    FRAC_OVER_LIMIT,  /* of `max_pixels`, or of the format */
    FRAC_BAD_REQUEST, /* an argument is wrong */
    FRAC_NO_MEMORY,
    FRAC_READ_FAILED, /* the source's `read` returned false */
    FRAC_STOPPED,     /* the settings' `should_stop` returned true */
} FracStatus;

typedef struct {
    FracStatus status;
    char message[200]; /* the cause, as one line of UTF-8 for a person to read */
} FracError;

/* A file of `size` bytes, either in memory or behind a function. It must outlive the FracFile. */
typedef struct {
    const void *bytes;
    uint64_t size;
    /* Used if it is not NULL. It copies exactly `count` bytes, which lie within `size`, and returns
     * true. It is called only on the thread that called libfrac, and only for the headers and for
     * the tiles that are needed. */
    bool (*read)(void *context, uint64_t offset, void *buffer, size_t count);
    void *context;
} FracSource;

typedef enum { FRAC_UINT8, FRAC_UINT16, FRAC_INT8, FRAC_INT16, FRAC_FLOAT32 } FracType;
typedef enum { FRAC_CLASSIC, FRAC_FRACTAL, FRAC_HYBRID, FRAC_EXACT } FracMode;

typedef struct {
    const uint8_t *data; /* NULL if the file has no such item */
    size_t size;
} FracBytes;

/* Metadata is never applied: an EXIF orientation does not rotate the pixels. */
typedef struct {
    FracBytes icc_profile, exif, xmp, tiff_tags;
    FracBytes text;           /* UTF-8 keywords and their texts in turn, each ending with a zero */
    FracBytes cicp;           /* the four bytes of PNG's cICP */
    double dpi[2];            /* across and down, or 0 */
    uint16_t white;           /* the value that is shown as white, or 0 */
    FracBytes palette;        /* red, green, blue and alpha for each index; pixels hold colours */
    FracBytes palette_unused; /* the indices that no pixel has */
    int palette_nodata;       /* the index that marks missing data, or -1 */
} FracMetadata;

typedef struct {
    uint32_t width, height;
    int channels;          /* 1 grey, 2 grey and alpha, 3 RGB, 4 RGB and unassociated alpha */
    bool has_channel_axis; /* false if the picture was an array of shape (height, width) */
    FracType type;
    int sample_size; /* in bytes */
    int bit_depth;   /* the bits in use, such as 12 for some uint16 pictures */
    FracMode mode;
    int version;      /* of the format */
    double max_error; /* in FRAC_EXACT mode, the most that a value has changed; 0 is lossless */
    bool has_nodata, is_nodata_guessed;
    double nodata; /* the value that marks missing data */
    FracMetadata metadata;
} FracInfo;

typedef struct FracFile FracFile;

/* Reads and checks everything before the first tile. After a failure, `*file` is NULL. */
FRAC_API FracStatus frac_open(FracSource source, FracFile **file, FracError *error);
/* It lives until the file is closed. */
FRAC_API const FracInfo *frac_info(const FracFile *file);
/* `file` may be NULL. */
FRAC_API void frac_close(FracFile *file);

typedef struct {
    struct {
        uint32_t left, top, right, bottom;
    } region;            /* in pixels before any reduction; the default is the whole picture */
    int reduction;       /* 1, 2, 4 or 8; sizes round up */
    uint64_t max_pixels; /* the most that may be decoded; the default is 2^28 */
    /* Accept a file that is cut or damaged after its headers. A lost tile is filled with the
     * no-data value, or else NaN or 0, and its alpha is 0. */
    bool partial;
    bool has_iterations; /* run `iterations` sweeps in place of a classic or fractal file's own */
    int iterations;
} FracRequest;

/* Rows of interleaved samples, of the file's type and in the processor's byte order. */
typedef struct {
    uint32_t width, height;
    size_t stride;              /* bytes from one row to the next, which you may increase */
    void *pixels;               /* yours, and aligned for the type, as the stride must be */
    uint32_t tiles, lost_tiles; /* how many were needed, and with `partial` were cut or damaged */
    uint64_t stray_bytes;       /* with `partial`, how many follow the last tile */
} FracImage;

typedef struct {
    int threads; /* counting the caller's; they end before the call returns. The default is 1 */
    /* Called on the caller's thread between tiles. */
    bool (*should_stop)(void *context);
    void *context;
    const char *instruction_set; /* such as "portable" or "avx2"; the default is the fastest */
} FracSettings;

/* Checks a request against the file and the limits, and fills in all of `image` but its pixels.
 * `stride * height` then fits a size_t. */
FRAC_API FracStatus frac_prepare(const FracFile *file, const FracRequest *request, FracImage *image,
                                 FracError *error);
/* Fills an image that was prepared for the same request. After a failure, its pixels may have
 * been written in part. */
FRAC_API FracStatus frac_decode(const FracFile *file, const FracRequest *request, FracImage *image,
                                const FracSettings *settings, FracError *error);

typedef struct {
    const FracFile *file;
    FracRequest request;
    FracImage image;
    FracError error;
} FracJob;

/* As frac_decode for each job, with the threads spread over all their tiles. One job's failure
 * does not stop the others. The result is the status of the first that failed. */
FRAC_API FracStatus frac_decode_batch(FracJob *jobs, size_t count, const FracSettings *settings);

#ifdef __cplusplus
}
#endif
#endif
