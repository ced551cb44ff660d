/* Makes NumPy ufuncs of compiled solvers, and gives them a short way in from Python. It knows no
 * law, so it is built once for a Python and a NumPy. */
#define NPY_NO_DEPRECATED_API NPY_1_22_API_VERSION
#include <Python.h>
#include <fenv.h>
#include <numpy/arrayobject.h>
#include <numpy/arrayscalars.h>
#include <numpy/ufuncobject.h>
#include <structmember.h>

enum { MOST_INPUTS = 16, MOST_ARRAYS = 2 * MOST_INPUTS + 1, BUFFER = 4096, RUN = 2048 };
#define REPORTED (FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO)

typedef struct {
    void (*solve)(size_t n, double *const *arrays); /* the inputs, then the outputs */
    int inputs, arrays;
    void *self; /* NumPy wants an array of pointers to a loop's data */
    char types[MOST_ARRAYS], name[];
} Law;

/* Where the loop notes a NaN, if a caller in this thread means to warn of it itself. */
static _Thread_local int *watcher;

static int has_nan(const double *x, npy_intp n)
{
    npy_uint64 any = 0, bits;
    for (npy_intp i = 0; i < n; i++) {
        memcpy(&bits, x + i, sizeof bits);
        any |= 0x7ff0000000000000u - (bits & 0x7fffffffffffffffu);
    }
    return any >> 63;
}

/* In reduce and accumulate a point's input is an earlier point's output. */
static int is_recurrence(const Law *law, char **at, const npy_intp *steps)
{
    for (int k = law->inputs; k < law->arrays; k++)
        for (int j = 0; j < law->inputs; j++)
            if (!steps[k] || at[j] + steps[k] == at[k]) return 1;
    return 0;
}

static void loop(char **at, const npy_intp *count, const npy_intp *steps, void *data)
{
    const Law *law = data;
    double buffer[BUFFER], *arrays[MOST_ARRAYS];
    int strided = 0, invalid = 0;
    for (int k = 0; k < law->arrays; k++) strided += steps[k] != sizeof(double);
    const npy_intp run = is_recurrence(law, at, steps) ? 1 : strided ? (BUFFER / strided) & ~7 : RUN;

    for (npy_intp start = 0; start < *count; start += run) {
        const npy_intp n = Py_MIN(run, *count - start);
        for (int k = 0, used = 0; k < law->arrays; k++) {
            char *first = at[k] + start * steps[k];
            arrays[k] = steps[k] == sizeof(double) ? (double *)first : buffer + run * used++;
            const int is_filled = !steps[k] && start && run > 1;
            if (k < law->inputs && steps[k] != sizeof(double) && !is_filled)
                for (npy_intp i = 0; i < n; i++) arrays[k][i] = *(double *)(first + i * steps[k]);
        }
        law->solve(n, arrays);
        invalid |= has_nan(arrays[law->inputs], n);
        for (int k = law->inputs; k < law->arrays; k++)
            for (npy_intp i = 0; steps[k] != sizeof(double) && i < n; i++)
                *(double *)(at[k] + (start + i) * steps[k]) = arrays[k][i];
    }
    if (fetestexcept(REPORTED)) feclearexcept(REPORTED);
    if (invalid && watcher) *watcher = 1;
    else if (invalid) feraiseexcept(FE_INVALID);
}

static void free_law(PyObject *capsule)
{
    PyMem_Free(PyCapsule_GetPointer(capsule, NULL));
}

static PyObject *make_ufunc(PyObject *module, PyObject *args)
{
    static PyUFuncGenericFunction loops[] = {loop};
    unsigned long long address;
    int inputs, outputs;
    const char *name;
    if (!PyArg_ParseTuple(args, "Kiis", &address, &inputs, &outputs, &name)) return NULL;
    Law *law = PyMem_Calloc(1, sizeof *law + strlen(name) + 1);
    if (!law) return PyErr_NoMemory();
    law->solve = (void (*)(size_t, double *const *))(uintptr_t)address;
    law->inputs = inputs, law->arrays = inputs + outputs, law->self = law;
    memset(law->types, NPY_DOUBLE, sizeof law->types);
    strcpy(law->name, name);
    PyObject *owner = PyCapsule_New(law, NULL, free_law);
    PyObject *ufunc = !owner ? NULL : PyUFunc_FromFuncAndData(
        loops, &law->self, law->types, 1, inputs, outputs, PyUFunc_None, law->name, NULL, 0);
    if (ufunc) ((PyUFuncObject *)ufunc)->obj = owner;
    else Py_XDECREF(owner);
    return ufunc;
}

static PyObject *call_watched(PyObject *ufunc, PyObject *const *args, size_t n, PyObject *names, int *invalid)
{
    int *outer = watcher;
    watcher = invalid;
    PyObject *result = PyObject_Vectorcall(ufunc, args, n, names);
    watcher = outer;
    return result;
}

/* watched(ufunc, ...) gives the ufunc's result, and whether a point was invalid. */
static PyObject *watched(PyObject *module, PyObject *const *args, Py_ssize_t n, PyObject *names)
{
    int invalid = 0;
    PyObject *result = call_watched(args[0], args + 1, n - 1, names, &invalid);
    return result ? Py_BuildValue("Ni", result, invalid) : NULL;
}

/* A callable that takes numbers and plain arrays itself, and leaves the rest to its method _call. */
typedef struct {
    PyObject_HEAD
    vectorcallfunc call;
    PyObject *ufunc, *parameters, *defaults;
} Entry;

/* Puts the arguments in the order of the inputs; 0 if they are not just those. */
static int arrange(Entry *self, PyObject *const *args, Py_ssize_t n, PyObject *names, PyObject **inputs)
{
    const Py_ssize_t count = PyTuple_GET_SIZE(self->parameters);
    const Py_ssize_t required = count - PyTuple_GET_SIZE(self->defaults);
    const Py_ssize_t named = names ? PyTuple_GET_SIZE(names) : 0;
    Py_ssize_t taken = 0;
    for (Py_ssize_t k = 0; k < count; k++) {
        inputs[k] = k < n ? args[k] : k < required ? NULL : PyTuple_GET_ITEM(self->defaults, k - required);
        for (Py_ssize_t j = 0; k >= n && j < named; j++)
            if (!PyUnicode_Compare(PyTuple_GET_ITEM(names, j), PyTuple_GET_ITEM(self->parameters, k)))
                inputs[k] = args[n + j], taken++;
        if (!inputs[k]) return 0;
    }
    return n <= count && taken == named;
}

static int read_number(PyObject *item, double *value)
{
    if (PyFloat_CheckExact(item) || Py_IS_TYPE(item, &PyDoubleArrType_Type)) {
        *value = PyFloat_AS_DOUBLE(item);
        return 1;
    }
    int overflow = 1;
    if (PyLong_CheckExact(item)) *value = (double)PyLong_AsLongLongAndOverflow(item, &overflow);
    return !overflow;
}

static PyObject *float64(double value)
{
    PyObject *scalar = PyArrayScalar_New(Double);
    if (scalar) PyArrayScalar_ASSIGN(scalar, Double, value);
    return scalar;
}

static PyObject *solve_numbers(const Law *law, double *values, int *invalid)
{
    double *arrays[MOST_ARRAYS];
    for (int k = 0; k < law->arrays; k++) arrays[k] = values + k;
    law->solve(1, arrays);
    *invalid = has_nan(values + law->inputs, 1);
    if (law->arrays == law->inputs + 1) return float64(values[law->inputs]);
    PyObject *results = PyTuple_New(law->arrays - law->inputs);
    for (int k = law->inputs; results && k < law->arrays; k++) {
        PyObject *result = float64(values[k]);
        if (result) PyTuple_SET_ITEM(results, k - law->inputs, result);
        else Py_CLEAR(results);
    }
    return results;
}

static PyObject *entry_call(PyObject *object, PyObject *const *args, size_t flagged, PyObject *names)
{
    Entry *self = (Entry *)object;
    PyObject *inputs[MOST_INPUTS], *result;
    if (self->ufunc && arrange(self, args, PyVectorcall_NARGS(flagged), names, inputs)) {
        const Law *law = ((PyUFuncObject *)self->ufunc)->data[0];
        double values[MOST_ARRAYS];
        int numbers = 0, arrays = 0, invalid = 0;
        for (int k = 0; k < law->inputs; k++) {
            if (read_number(inputs[k], values + k)) numbers++;
            else arrays += PyArray_CheckExact(inputs[k]) && PyArray_TYPE((PyArrayObject *)inputs[k]) <= NPY_DOUBLE;
        }
        if (numbers + arrays == law->inputs) {
            result = arrays ? call_watched(self->ufunc, inputs, law->inputs, NULL, &invalid)
                            : solve_numbers(law, values, &invalid);
            if (result && invalid && PyErr_WarnFormat(PyExc_RuntimeWarning, 1, "%s: NaN for invalid input", law->name))
                Py_CLEAR(result);
            return result;
        }
    }
    PyObject *general = PyObject_GetAttrString(object, "_call");
    result = general ? PyObject_Vectorcall(general, args, flagged, names) : NULL;
    Py_XDECREF(general);
    return result;
}

static PyObject *entry_new(PyTypeObject *type, PyObject *args, PyObject *named)
{
    Entry *self = (Entry *)type->tp_alloc(type, 0);
    if (self) self->call = entry_call;
    /* Before Python 3.12 a subclass does not inherit this. */
    if (type->tp_call == PyVectorcall_Call) type->tp_flags |= Py_TPFLAGS_HAVE_VECTORCALL;
    return (PyObject *)self;
}

static PyObject *entry_connect(PyObject *object, PyObject *args)
{
    Entry *self = (Entry *)object;
    PyObject *ufunc, *parameters, *defaults;
    if (!PyArg_ParseTuple(args, "O!O!O!", &PyUFunc_Type, &ufunc, &PyTuple_Type, &parameters, &PyTuple_Type, &defaults))
        return NULL;
    Py_XSETREF(self->parameters, Py_NewRef(parameters));
    Py_XSETREF(self->defaults, Py_NewRef(defaults));
    Py_XSETREF(self->ufunc, Py_NewRef(ufunc));
    Py_RETURN_NONE;
}

static void entry_free(PyObject *object)
{
    Entry *self = (Entry *)object;
    Py_XDECREF(self->ufunc);
    Py_XDECREF(self->parameters);
    Py_XDECREF(self->defaults);
    Py_TYPE(object)->tp_free(object);
}

static PyMethodDef entry_methods[] = {{"_connect", entry_connect, METH_VARARGS}, {NULL}};

static PyTypeObject entry_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "colebrook_gen_extension.Entry",
    .tp_basicsize = sizeof(Entry),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(Entry, call),
    .tp_call = PyVectorcall_Call,
    .tp_new = entry_new,
    .tp_dealloc = entry_free,
    .tp_methods = entry_methods,
};

static PyMethodDef functions[] = {
    {"make_ufunc", make_ufunc, METH_VARARGS},
    {"watched", (PyCFunction)(void (*)(void))watched, METH_FASTCALL | METH_KEYWORDS},
    {NULL},
};

PyMODINIT_FUNC PyInit_colebrook_gen_extension(void)
{
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "colebrook_gen_extension", NULL, -1, functions};
    import_array();
    import_umath();
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &entry_type) < 0) Py_CLEAR(module);
    return module;
}
