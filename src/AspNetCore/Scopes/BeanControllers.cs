using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.Controllers;
using Microsoft.Extensions.DependencyInjection;
using Phased.Injection;

namespace Phased.HttpScopes;

/// <summary>Has the injector build a controller that is a bean. MVC would build it without its interceptors and callbacks.</summary>
internal sealed class BeanControllers(IControllerActivatorProvider others, Injector injector, BeanCatalog catalog, ContextManager contexts)
    : IControllerActivatorProvider
{
    public static void Add(IServiceCollection services)
    {
        // An application that has a provider of its own keeps it.
        var providers = services.Where(service => service.ServiceType == typeof(IControllerActivatorProvider));
        if (providers.All(service => service.ImplementationType == typeof(ControllerActivatorProvider)))
        {
            services.AddSingleton<IControllerActivatorProvider>(root => ActivatorUtilities.CreateInstance<BeanControllers>(
                root, new ControllerActivatorProvider(root.GetRequiredService<IControllerActivator>())));
        }
    }

    public Func<ControllerContext, object> CreateActivator(ControllerActionDescriptor descriptor)
    {
        if (BeanOf(descriptor) is not { } bean)
        {
            return others.CreateActivator(descriptor);
        }

        if (bean.Scope > BeanScope.Request)
        {
            throw new InvalidOperationException($"Controller {bean} is {bean.Scope}-scoped, so requests would share its HttpContext. "
                + "Make it [RequestScoped], and keep its state in a bean that it injects.");
        }

        var point = new InjectionPoint(descriptor.ControllerTypeInfo);
        return controller => injector.Inject(bean, point, contexts.Of(controller.HttpContext.RequestServices))!;
    }

    // A bean ends with its request.
    public Action<ControllerContext, object>? CreateReleaser(ControllerActionDescriptor descriptor) =>
        BeanOf(descriptor) is null ? others.CreateReleaser(descriptor) : null;

    public Func<ControllerContext, object, ValueTask>? CreateAsyncReleaser(ControllerActionDescriptor descriptor) =>
        BeanOf(descriptor) is null ? others.CreateAsyncReleaser(descriptor) : null;

    private BeanModel? BeanOf(ControllerActionDescriptor descriptor) => catalog.OfClass(descriptor.ControllerTypeInfo);
}
