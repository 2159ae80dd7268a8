using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>What an observer puts into an async local ends with its call, as it would if the observer were an async method.</summary>
internal static class AsyncLocals
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Restore(ExecutionContext firers)
    {
        if (ExecutionContext.Capture() != firers)
        {
            ExecutionContext.Restore(firers);
        }
    }
}
