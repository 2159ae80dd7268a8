using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: converts between what methods take and return, and what interceptors see.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class BeanValues
{
    /// <summary>Casts a value. Null gives the default of the type.</summary>
    public static T As<T>(object? value) => value is null ? default! : (T)value;

    /// <summary>Waits for a task, and gives null.</summary>
    public static async ValueTask<object?> From(ValueTask task)
    {
        await task.ConfigureAwait(false);
        return null;
    }

    /// <summary>Waits for a task, and boxes its result.</summary>
    public static async ValueTask<object?> From<T>(ValueTask<T> task) => await task.ConfigureAwait(false);

    /// <summary>Waits for a call, and drops its result.</summary>
    public static async ValueTask To(ValueTask<object?> call) => await call.ConfigureAwait(false);

    /// <summary>Waits for a call, and casts its result.</summary>
    public static async ValueTask<T> To<T>(ValueTask<object?> call) => As<T>(await call.ConfigureAwait(false));
}
