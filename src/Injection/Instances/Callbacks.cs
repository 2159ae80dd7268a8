using System.Reflection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>
/// The lifecycle callbacks of a class, those of its base classes first. They are found by reflection, because a generator
/// cannot see the private members of a base class in another assembly.
/// </summary>
internal sealed class Callbacks
{
    public Callbacks(BeanClass[] classes)
    {
        var methods = classes.SelectMany(c => c.Methods.OrderBy(m => m.Name, StringComparer.Ordinal)).Where(m => m.GetParameters().Length == 0).ToList();
        var current = methods.Where((method, i) => !methods.Skip(i + 1).Any(later => Overrides(later, method))).ToList();
        PostConstruct = [.. current.Where(m => m.IsDefined(typeof(PostConstructAttribute), inherit: false)).Select(MethodInvoker.Create)];
        PreDestroy = [.. current.Where(m => m.IsDefined(typeof(PreDestroyAttribute), inherit: false) && !IsDispose(m)).Select(MethodInvoker.Create)];
    }

    public MethodInvoker[] PostConstruct { get; }

    public MethodInvoker[] PreDestroy { get; }

    public static ValueTask CallAsync(MethodInvoker callback, object target) => callback.Invoke(target) switch
    {
        Task task => new(task),
        ValueTask task => task,
        _ => ValueTask.CompletedTask,
    };

    /// <summary>Waits for each task, without deadlock under a synchronization context.</summary>
    public ValueTask<object?> CallPostConstruct(BeanInstance instance)
    {
        using (Blocking.LeaveContext(when: true))
        {
            foreach (var callback in PostConstruct)
            {
                var running = CallAsync(callback, instance.Value!);
                (running.IsCompleted ? running : new(WaitOutsideScopeLock(running.AsTask(), instance))).Finish();
            }
        }

        return default;
    }

    // A scope builds its instances under a lock. The task goes on in another thread, which needs that lock to use a scoped service.
    private static Task WaitOutsideScopeLock(Task task, BeanInstance instance)
    {
        if (instance.Injector.Contexts.RequestOf(instance.Context) is { } request && ContainerInternals.LockOf(request.Services) is { } sync && Monitor.IsEntered(sync))
        {
            task.ContinueWith(Wake, sync, TaskScheduler.Default);
            while (!task.IsCompleted)
            {
                Monitor.Wait(sync);
            }
        }

        return task;

        static void Wake(Task _, object? sync)
        {
            lock (sync!)
            {
                Monitor.PulseAll(sync);
            }
        }
    }

    private static bool Overrides(MethodInfo later, MethodInfo method) =>
        later.Name == method.Name && later.IsVirtual && method.IsVirtual && !later.Attributes.HasFlag(MethodAttributes.NewSlot);

    // It is called anyway, and must not be called twice.
    private static bool IsDispose(MethodInfo method) => method.IsPublic && method.Name switch
    {
        nameof(IDisposable.Dispose) => method.DeclaringType!.IsAssignableTo(typeof(IDisposable)),
        nameof(IAsyncDisposable.DisposeAsync) => method.DeclaringType!.IsAssignableTo(typeof(IAsyncDisposable)),
        _ => false,
    };
}
