namespace Phased.Injection;

/// <summary>Wraps calls to the methods of beans. Each instance of a bean has its own instance of the interceptor.</summary>
public interface IMethodInterceptor
{
    /// <summary>Handles one call. A caller of a method that returns no task is blocked until this ends.</summary>
    /// <param name="call">The call, which goes on only through <see cref="Invocation.ProceedAsync"/>.</param>
    /// <returns>The result of the method; for a task, the result of that task.</returns>
    ValueTask<object?> InvokeAsync(Invocation call);
}
