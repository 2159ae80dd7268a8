using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Chooses the object that stands for an instance: the instance itself, one of its decorators, or a proxy.</summary>
internal static class InstanceViews
{
    /// <summary>The object to hand out as one of the bean's types. It is the same each time.</summary>
    public static object? As(this BeanInstance instance, Type type) => instance.Bean.Wrapping.IsEmpty
        ? instance.Value
        : instance.Views.GetOrAdd(
            type,
            static (type, self) => self.ViewFor(type == typeof(object) ? self.Bean.Wrapping.TypeForObject : type, Caller.Outside),
            instance);

    public static object? ViewFor(this BeanInstance instance, Type type, Caller caller) =>
        instance.Bean.Wrapping.EntryOf(type, caller) switch
        {
            Wrapping.Instance => instance.Value,
            Wrapping.Proxy => instance.Bean.Definition.ProxyOf(type)?.Create(new BeanReference(new InstanceTarget(instance, caller)))
                ?? throw new InvalidOperationException(Messages.Unwrappable(instance.Bean, type)),
            var position => instance.Decorators[position],
        };

    /// <summary>Whether an object is this instance, or was handed out for it.</summary>
    public static bool IsBehind(this BeanInstance instance, object value) =>
        (value is ValueType ? value.Equals(instance.Value) : value == instance.Value)
        || Array.Exists(instance.Decorators, decorator => decorator == value)
        || InstanceTarget.Behind(value) == instance;

    /// <summary>Calls a method past its interceptors: on the next decorator that has it, or else on the instance.</summary>
    public static ValueTask<object?> CallDecorated(this BeanInstance instance, BeanMethod method, object?[] arguments, int firstDecorator)
    {
        var (position, invoke) = (int.MaxValue, method.Invoke!);
        foreach (var route in method.Routes)
        {
            var found = instance.Bean.Wrapping.DecoratorOf(route.Interface, firstDecorator);
            if (found >= 0 && found < position)
            {
                (position, invoke) = (found, route.Invoke);
            }
        }

        return invoke(position < instance.Decorators.Length ? instance.Decorators[position] : instance.Value, arguments);
    }
}
