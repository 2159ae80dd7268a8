using System.Reflection;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>
/// The lifecycle callbacks of a class, those of its base classes first. They are found by reflection, because a generator
/// cannot see the private members of a base class in another assembly.
/// </summary>
internal sealed class LifecycleCallbacks
{
    public LifecycleCallbacks(BeanClass[] classes)
    {
        var methods = classes.SelectMany(c => c.Methods.OrderBy(m => m.Name, StringComparer.Ordinal))
            .Where(m => m.GetParameters().Length == 0).ToList();
        var current = methods.Where((method, i) => !methods.Skip(i + 1).Any(later => Overrides(later, method))).ToList();
        var starting = current.FindAll(m => m.IsDefined(typeof(PostConstructAttribute), inherit: false));
        PostConstruct = [.. starting.Select(MethodInvoker.Create)];
        StartsAsync = starting.Exists(m => m.ReturnType != typeof(void));
        var ending = current.Where(m => m.IsDefined(typeof(PreDestroyAttribute), inherit: false) && !IsDispose(m));
        PreDestroy = [.. ending.Select(MethodInvoker.Create)];
    }

    public MethodInvoker[] PostConstruct { get; }

    /// <summary>Whether one of <see cref="PostConstruct"/> returns a task.</summary>
    public bool StartsAsync { get; }

    public MethodInvoker[] PreDestroy { get; }

    public static ValueTask CallAsync(MethodInvoker callback, object target) => callback.Invoke(target) switch
    {
        Task task => new(task),
        ValueTask task => task,
        _ => ValueTask.CompletedTask,
    };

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
