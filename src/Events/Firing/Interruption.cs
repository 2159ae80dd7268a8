using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>Where <see cref="DirectCalls{T}"/> stopped.</summary>
internal sealed class Interruption(ValueTask call, int index)
{
    /// <summary>No observer was called, because the chain of events is too deep.</summary>
    public static Interruption TooDeep { get; } = new(ValueTask.CompletedTask, -1);

    /// <summary>No observer was called, because the firer has suppressed the flow of its async locals, which then cannot be put back.</summary>
    public static Interruption NotStarted { get; } = new(ValueTask.CompletedTask, -1);

    /// <summary>The call that failed or has not finished.</summary>
    public ValueTask Call => call;

    /// <summary>The place of that call's observer. If the call succeeds, the fire goes on with the next.</summary>
    public int Index => index;

    public static Interruption By(Exception exception, int index) => new(ValueTask.FromException(exception), index);

    /// <summary>Returns null if the call of the observer at an index has succeeded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Interruption? After(ValueTask call, int index)
    {
        if (!call.IsCompletedSuccessfully)
        {
            return new Interruption(call, index);
        }

        call.GetAwaiter().GetResult(); // Lets a pooled source be reused.
        return null;
    }
}
